//! The `/hw_proxy/` routes through which Odoo's point of sale drives a customer display.
//!
//! Two add-ons are supported, OCA's and GRAP's. Their JSON-RPC calls are converted to a screen of
//! text, with a newline after each row and a tab before the part to align right. A malformed call
//! is rejected and leaves the display unchanged.
//!
//! Odoo answers any failed call with a dialog that stops the cashier. So a valid call succeeds even
//! if the driver is not running. The log and `status_json` report the fault instead.

use std::sync::Arc;

use serde_json::{Value, json};
use ureq_proto::http::StatusCode;

use super::guard::{HttpError, only};
use super::limits::Arrival;
use super::writes::{Screens, Writes};
use crate::tools::web::connection::{Connection, JSON, PLAIN};

/// The valid values of `data.action`, for the error message.
const ACTIONS: &str = "display_lines, add_line, update_quantity, update_unit_price, \
                       update_discount, remove_line or payment_balance";

/// A path under `/hw_proxy/`. `hello` is a plain GET, and the others are JSON-RPC calls.
#[derive(Clone, Copy)]
pub enum Route {
    Hello,
    RpcCall(RpcCall),
}

#[derive(Clone, Copy)]
pub enum RpcCall {
    /// `handshake` and `log`, which have no effect and only need a successful reply.
    Greeting,
    Status,
    /// `send_text_customer_display`, in which OCA's add-on sends ready-made rows of text.
    SendText,
    /// `display_show`, in which GRAP's add-on sends an event of the sale for the server to format.
    Show,
}

impl Route {
    pub fn at(path: &str) -> Option<Self> {
        Some(Self::RpcCall(match path.strip_prefix("/hw_proxy/")? {
            "hello" => return Some(Self::Hello),
            "handshake" | "log" => RpcCall::Greeting,
            "status_json" => RpcCall::Status,
            "send_text_customer_display" => RpcCall::SendText,
            "display_show" => RpcCall::Show,
            _ => return None,
        }))
    }

    /// Whether the route concerns only the display. The other routes concern all of a till's
    /// devices, so they go to the shop's own connector if `--forward` names one.
    pub fn is_for_the_display(self) -> bool {
        matches!(self, Self::RpcCall(RpcCall::SendText | RpcCall::Show))
    }

    pub fn serve(
        self,
        method: &str,
        writes: &Arc<Writes>,
        connection: &mut Connection,
    ) -> Result<(), HttpError> {
        let Self::RpcCall(call) = self else {
            only(method, "GET, HEAD")?;
            connection.answer(StatusCode::OK, PLAIN, "ping");
            return Ok(());
        };
        only(method, "POST, PUT")?;
        let request: Value = parse(&connection.read_text()?)?;
        if !request.is_object() {
            return Err(HttpError::Parameter("the body", "a JSON-RPC object"));
        }
        let result = call.make(&request["params"], writes, connection.arrival())?;
        let reply = json!({"jsonrpc": "2.0", "id": request["id"], "result": result});
        connection.answer(StatusCode::OK, JSON, &reply.to_string());
        Ok(())
    }
}

impl RpcCall {
    /// Carries out the call, and returns its JSON-RPC `result`.
    fn make(
        self,
        params: &Value,
        writes: &Arc<Writes>,
        arrival: Arrival,
    ) -> Result<Value, HttpError> {
        match self {
            Self::Greeting => {}
            Self::SendText => {
                writes.show_soon(Screens::of_rows(of_rows(&params["text_to_display"])?), arrival);
            }
            Self::Show => writes.show_soon(of_action(&params["data"])?, arrival),
            Self::Status => {
                let is_well =
                    writes.writer.client.snapshot().is_ok_and(|now| now.problem.is_none());
                let display = json!({"status": if is_well { "connected" } else { "disconnected" }});
                // `display_driver` is the key that pywebdriver uses for the display.
                return Ok(json!({"display": display, "display_driver": display}));
            }
        }
        Ok(true.into())
    }
}

/// Converts the `text_to_display` parameter of `send_text_customer_display` to a screen of text.
fn of_rows(rows: &Value) -> Result<String, HttpError> {
    let rows = unwrapped(rows)?;
    rows.as_array()
        .and_then(|rows| lines(rows))
        .ok_or(HttpError::Parameter("text_to_display", "a list of rows"))
}

/// Converts the `data` parameter of `display_show` to what the display shows.
fn of_action(data: &Value) -> Result<Screens, HttpError> {
    let data = unwrapped(data)?;
    let product = one_line(data["product_name"].as_str().unwrap_or_default()).replace('\t', " ");
    match data["action"].as_str().unwrap_or_default() {
        "display_lines" => match &data["text_lines"] {
            Value::Array(rows) => lines(rows),
            Value::String(text) => Some(text.lines().map(|row| one_line(row) + "\n").collect()),
            _ => None,
        }
        .map(Screens::of_rows)
        .ok_or(HttpError::Parameter("text_lines", "a list of rows, or a string")),
        "add_line" | "update_quantity" | "update_unit_price" | "update_discount" => {
            order_line(&product, &data)
        }
        "remove_line" => {
            Ok(Screens { rows: format!("{product}\nRemoved\n"), amount: Some(String::new()) })
        }
        "payment_balance" => balance(&data).map(Screens::of_rows),
        _ => Err(HttpError::Parameter("data.action", ACTIONS)),
    }
}

fn order_line(product: &str, data: &Value) -> Result<Screens, HttpError> {
    let discount = match number(data, "discount")? {
        Some(percent) if percent > 0.0 => format!("\t-{}%", trimmed(percent)),
        _ => String::new(),
    };
    let quantity = number(data, "quantity")?.map(|quantity| exactly(quantity, 0));
    let each = match (quantity, number(data, "unit_price")?.and_then(|price| exactly(price, 2))) {
        (Some(Some(quantity)), price) => format!("{quantity} x {}", price.unwrap_or_default()),
        (Some(None), _) => String::new(),
        (None, price) => price.unwrap_or_default(),
    };
    let each = each.trim_end();
    let total = number(data, "total")?.map(amount).unwrap_or_default();
    let rows = format!("{product}{discount}\n{each}\t{total}\n");
    Ok(Screens { rows, amount: Some(format!("\t{total}\n")) })
}

fn balance(data: &Value) -> Result<String, HttpError> {
    let total = number(data, "total")?.ok_or(HttpError::Parameter("total", "a number"))?;
    let paid = number(data, "total_paid")?.unwrap_or_default();
    // Prefer the till's `total_due` to the difference, because it includes cash rounding.
    let due = number(data, "total_due")?.unwrap_or(total - paid);
    let second = match (amount(due.abs()), due > 0.0) {
        _ if paid == 0.0 => String::new(),
        (rest, _) if rest == amount(0.0) => format!("Paid\t{}", amount(paid)),
        (rest, true) => format!("To pay\t{rest}"),
        (rest, false) => format!("Change\t{rest}"),
    };
    Ok(format!("Total\t{}\n{second}\n", amount(total)))
}

/// Parses `value` as JSON if it is a string, because the add-ons often encode a parameter twice.
fn unwrapped(value: &Value) -> Result<Value, HttpError> {
    Ok(value.as_str().map_or_else(|| Ok(value.clone()), parse)?)
}

/// Parses JSON in which a string may hold half of a surrogate pair, which becomes `?`. JavaScript
/// leaves such a half when it cuts a row inside an emoji, and serde_json would refuse the whole
/// call.
fn parse(json: &str) -> serde_json::Result<Value> {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::new(), json);
    while let Some(start) = rest.find('\\') {
        mended += &rest[..start];
        rest = &rest[start..];
        let (length, is_half) = match (unit(rest), rest.get(6..).and_then(unit)) {
            (Some(0xD800..=0xDBFF), Some(0xDC00..=0xDFFF)) => (12, false),
            (Some(0xD800..=0xDFFF), _) => (6, true),
            // Skip both characters of `\\`, so that the second is not read as the start of a `\u`.
            _ => (1 + usize::from(rest.starts_with(r"\\")), false),
        };
        mended += if is_half { "?" } else { &rest[..length] };
        rest = &rest[length..];
    }
    (mended + rest).parse()
}

fn lines(rows: &[Value]) -> Option<String> {
    let line = |row: &Value| match row {
        Value::String(text) => Some(one_line(text) + "\n"),
        Value::Number(number) => Some(format!("{number}\n")),
        _ => is_empty(row).then(|| "\n".into()),
    };
    rows.iter().map(line).collect()
}

/// Replaces line separators and control characters other than tab with spaces. Otherwise a newline
/// in a product's name would push its price off the display.
pub fn one_line(text: &str) -> String {
    let breaks = |ch: char| ch.is_control() && ch != '\t' || matches!(ch, '\u{2028}' | '\u{2029}');
    text.replace(breaks, " ").trim_end().into()
}

/// Odoo sends `false` for a field with no value.
fn is_empty(value: &Value) -> bool {
    value.is_null() || value == false || value == ""
}

/// Reads the number at `key`, or `None` if the field is empty. Any other value is an error, because
/// showing a wrong price is worse than showing none.
fn number(data: &Value, key: &'static str) -> Result<Option<f64>, HttpError> {
    let value = &data[key];
    if is_empty(value) {
        return Ok(None);
    }
    let number = value.as_f64().or_else(|| value.as_str()?.trim().parse().ok());
    number
        .filter(|number| number.is_finite())
        .map(Some)
        .ok_or(HttpError::Parameter(key, "a number"))
}

/// Formats money with two decimals, or with three if it has exactly three, as dinars and fuel do.
/// Odoo's message names no currency, so none is shown.
fn amount(amount: f64) -> String {
    let thousandths = amount * 1000.0;
    let has_three =
        (thousandths - thousandths.round()).abs() < 1e-6 && thousandths.round() % 10.0 != 0.0;
    if has_three { format!("{amount:.3}") } else { format!("{amount:.2}").replace("-0.00", "0.00") }
}

/// Formats `number` without rounding, with at least `least` decimals. Returns `None` if it needs
/// more than six. A rounded price or quantity would not multiply to the line's total, so it is left
/// out instead.
fn exactly(number: f64, least: usize) -> Option<String> {
    // The tolerance allows for the till's floating-point errors, as in 0.1 + 0.2.
    let is_exact =
        |text: &String| text.parse().is_ok_and(|shown: f64| (shown - number).abs() < 1e-9);
    (least..=6).map(|decimals| format!("{:.decimals$}", number + 0.0)).find(is_exact)
}

fn trimmed(number: f64) -> String {
    format!("{number:.3}").trim_end_matches('0').trim_end_matches('.').into()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn rows_come_as_a_list_or_inside_a_string() {
        assert_eq!(of_rows(&json!(r#"["Käse  ", "a\nb"]"#)).unwrap(), "Käse\na b\n");
        assert_eq!(of_rows(&json!([false, 7])).unwrap(), "\n7\n");
        let data = json!({"action": "display_lines", "text_lines": "Till 2\r\nOpen"});
        assert_eq!(of_action(&data).unwrap().rows, "Till 2\nOpen\n");
        assert_eq!(of_action(&data.to_string().into()).unwrap().rows, "Till 2\nOpen\n");
    }

    #[test]
    fn half_an_emoji_or_a_line_separator_does_not_spoil_a_row() {
        let rows = json!(r#"["Tea \ud83d", "\ude00\ud83d\ude00 a\u2028b \\ud83d"]"#);
        assert_eq!(of_rows(&rows).unwrap(), "Tea ?\n?😀 a b \\ud83d\n");
        assert!(parse(r#""\ud83"#).is_err() && parse("\\é").is_err());
    }

    #[test]
    fn a_display_of_digits_gets_only_the_total() {
        let mut data = json!({"action": "add_line", "product_name": "Cola 0.33", "quantity": 2});
        assert_eq!(of_action(&data).unwrap().amount.unwrap(), "\t\n");
        data["total"] = 3.into();
        assert_eq!(of_action(&data).unwrap().amount.unwrap(), "\t3.00\n");
        data["action"] = "remove_line".into();
        assert_eq!(of_action(&data).unwrap().amount.unwrap(), "");
    }

    #[test]
    fn an_order_line_ends_in_its_total() {
        let mut data = json!({"action": "add_line", "product_name": "Brie\n\t", "quantity": 10,
                              "unit_price": "3.2", "discount": 0, "total": 32});
        assert_eq!(of_action(&data).unwrap().rows, "Brie\n10 x 3.20\t32.00\n");
        data["discount"] = 12.5.into();
        data["quantity"] = 0.25.into();
        data["total"] = 0.7.into();
        assert_eq!(of_action(&data).unwrap().rows, "Brie\t-12.5%\n0.25 x 3.20\t0.70\n");
        data["action"] = "remove_line".into();
        assert_eq!(of_action(&data).unwrap().rows, "Brie\nRemoved\n");
    }

    #[test]
    fn a_third_decimal_is_kept_and_a_rounding_error_is_not() {
        let amounts = [1.255, 1.799, 0.1 + 0.2, -1e-9, 10.0 / 3.0].map(amount);
        assert_eq!(amounts, ["1.255", "1.799", "0.30", "0.00", "3.33"]);
    }

    #[test]
    fn a_balance_shows_what_is_left_or_the_change() {
        let page = |paid: f64| {
            let data = json!({"action": "payment_balance", "total": 14.6, "total_paid": paid,
                              "total_due": 14.6 - paid});
            of_action(&data).unwrap().rows
        };
        assert_eq!(page(0.0), "Total\t14.60\n\n");
        assert_eq!(page(10.0), "Total\t14.60\nTo pay\t4.60\n");
        assert_eq!(page(14.600_000_1), "Total\t14.60\nPaid\t14.60\n");
        assert_eq!(page(20.0), "Total\t14.60\nChange\t5.40\n");
    }

    #[test]
    fn a_refusal_names_the_field() {
        let why = |data| of_action(&data).unwrap_err().to_string();
        assert!(why(json!({"action": "dance"})).starts_with("data.action must be"));
        assert!(why(json!([1])).starts_with("data.action must be"));
        assert!(why(json!({"action": "add_line", "total": "NaN"})).starts_with("total must be"));
        assert!(why(json!("{")).contains("malformed"));
        assert!(of_rows(&json!([[]])).is_err() && of_rows(&Value::Null).is_err());
    }

    #[test]
    fn a_unit_price_and_a_quantity_are_shown_as_sent_or_left_out() {
        for (quantity, price, each) in [
            (1000.0, 0.0349, "1000 x 0.0349"),
            (0.1 + 0.2, 2.5, "0.3 x 2.50"),
            (3.0, 10.0 / 3.0, "3 x"),
            (1.0 / 3.0, 9.0, ""),
        ] {
            let data = json!({"action": "add_line", "quantity": quantity, "unit_price": price});
            assert_eq!(of_action(&data).unwrap().rows, format!("\n{each}\t\n"));
        }
    }
}
