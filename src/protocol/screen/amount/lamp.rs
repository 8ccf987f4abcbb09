//! The four lamps of an LED display, and the words of a label that light each.

use std::collections::BTreeSet;

use crate::protocol::names::keywords;

keywords! {
    /// The lamps, in the order of their numbers.
    pub enum Lamp {
        None = "none" | "off",
        Price = "price",
        Total = "total",
        Paid = "paid",
        Change = "change",
    }
}

/// The words that light each lamp. The first entry with a word in the label wins, so the order
/// matters: "change due" must light Change, "total paid" Paid, and 应收款 (to be paid) Total,
/// although it contains 收款 (paid).
const LABELS: [(Lamp, &str); 5] = [
    (
        Lamp::Change,
        "change rückgeld wechselgeld rendu monnaie cambio troco 找零 找赎 找贖 找续 找續 找钱 找錢 找回",
    ),
    (Lamp::Total, "due 应收 應收 应付 應付"),
    (
        Lamp::Paid,
        "paid cash tender tendered received payment gegeben bezahlt payé espèces pagado efectivo \
         收款 实收 實收 实付 實付 已付 付款 支付 现金 現金",
    ),
    (
        Lamp::Total,
        "total subtotal sum pay summe gesamt totale 合计 合計 总计 總計 总额 總額 总价 總價 总金额 總金額 小计 小計 共计 共計",
    ),
    (Lamp::Price, "price preis prix precio 单价 單價 价格 價格 售价 售價"),
];

impl Lamp {
    pub fn for_label(label: &str) -> Self {
        let label = label.to_lowercase();
        let chinese: String = if label.is_ascii() { String::new() } else { label.replace(' ', "") };
        let words = label.split(|ch: char| !ch.is_alphabetic() || ch >= '一');
        // No word in `LABELS` is under three bytes. Dropping shorter ones keeps a long line of
        // single letters from being slow.
        let words: BTreeSet<_> = words.filter(|word| word.len() >= 3).collect();
        let has = |word: &str| {
            let is_chinese = word.chars().all(|ch| ch >= '一');
            if is_chinese { chinese.contains(word) } else { words.contains(word) }
        };
        let found = LABELS.iter().find(|(_, words)| words.split(' ').any(has));
        found.map_or(Self::None, |&(lamp, _)| lamp)
    }

    /// The lamp as a frame's annunciator mask. The four lamps are bits 0 to 3.
    pub fn annunciators(self) -> u64 {
        1 << self as u8 >> 1
    }

    pub fn of_annunciators(annunciators: u64) -> Self {
        let lit = Self::ALL.iter().find(|lamp| lamp.annunciators() & annunciators != 0);
        lit.copied().unwrap_or(Self::None)
    }
}
