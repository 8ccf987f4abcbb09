//! The routes under `/hw_proxy/`, which speak JSON-RPC 2.0.

use serde_json::{Value, json};
use ureq_proto::http::StatusCode;

use super::pages;
use crate::tools::client::Writer;
use crate::tools::web::connection::{Connection, JSON, PLAIN};
use crate::tools::web::refusal::{Refusal, only};

#[derive(Clone, Copy)]
pub enum Route {
    Hello,
    Call(Call),
}

#[derive(Clone, Copy)]
pub enum Call {
    /// `handshake` and `log`, which only want to be heard.
    Greeting,
    Status,
    /// OCA's add-on sends rows.
    SendText,
    /// GRAP's sends what has happened in the sale.
    Show,
}

impl Route {
    pub fn at(path: &str) -> Option<Self> {
        Some(Self::Call(match path.strip_prefix("/hw_proxy/")? {
            "hello" => return Some(Self::Hello),
            "handshake" | "log" => Call::Greeting,
            "status_json" => Call::Status,
            "send_text_customer_display" => Call::SendText,
            "display_show" => Call::Show,
            _ => return None,
        }))
    }

    /// The others concern all of a till's devices, so a shop's own connector answers those.
    pub fn is_for_the_display(self) -> bool {
        matches!(self, Self::Call(Call::SendText | Call::Show))
    }

    pub fn serve(
        self,
        method: &str,
        writer: &Writer,
        connection: &mut Connection,
    ) -> Result<(), Refusal> {
        let Self::Call(call) = self else {
            only(method, "GET, HEAD")?;
            connection.answer(StatusCode::OK, PLAIN, "ping");
            return Ok(());
        };
        only(method, "POST, PUT")?;
        let request: Value = connection.read_text()?.parse()?;
        if !request.is_object() {
            return Err(Refusal::Parameter("the body", "a JSON-RPC object"));
        }
        let result = call.make(&request["params"], writer)?;
        let reply = json!({"jsonrpc": "2.0", "id": request["id"], "result": result});
        connection.answer(StatusCode::OK, JSON, &reply.to_string());
        Ok(())
    }
}

impl Call {
    fn make(self, params: &Value, writer: &Writer) -> Result<Value, Refusal> {
        match self {
            Self::Greeting => {}
            Self::SendText => writer.show(&pages::of_rows(&params["text_to_display"])?)?,
            Self::Show => writer.show(&pages::of_action(&params["data"])?)?,
            Self::Status => {
                let is_well = writer.client.snapshot().is_ok_and(|now| now.problem().is_none());
                let display = json!({"status": if is_well { "connected" } else { "disconnected" }});
                // The second is pywebdriver's name for it.
                return Ok(json!({"display": display, "display_driver": display}));
            }
        }
        Ok(true.into())
    }
}
