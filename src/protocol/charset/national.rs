//! National sets: the meaning of bytes 20 to 7E.

use crate::protocol::names::keywords;

keywords! {
    /// In the order of the numbers that the manuals give them.
    pub enum National {
        Usa = "usa" | "us" | "american",
        France = "france" | "french",
        Germany = "germany" | "german",
        Uk = "uk" | "british",
        Denmark1 = "denmark1" | "denmark" | "denmark-i",
        Sweden = "sweden" | "swedish",
        Italy = "italy" | "italian",
        Spain = "spain" | "spanish",
        Japan = "japan" | "japanese",
        Norway = "norway" | "norwegian",
        Denmark2 = "denmark2" | "denmark-ii",
    }
}

/// The bytes that differ between sets.
const VARIANT: &[u8] = br"#$@[\]^`{|}~";

impl National {
    fn variants(self) -> &'static str {
        match self {
            Self::Usa => r"#$@[\]^`{|}~",
            Self::France => "#$à°ç§^`éùè¨",
            Self::Germany => "#$§ÄÖÜ^`äöüß",
            Self::Uk => r"£$@[\]^`{|}~",
            Self::Denmark1 => "#$@ÆØÅ^`æøå~",
            Self::Sweden => "#¤ÉÄÖÅÜéäöåü",
            Self::Italy => r"#$@°\é^ùàòèì",
            Self::Spain => "₧$@¡Ñ¿^`¨ñ}~",
            Self::Japan => "#$@[¥]^`{|}~",
            Self::Norway => "#¤ÉÆØÅÜéæøåü",
            Self::Denmark2 => "#$ÉÆØÅÜéæøåü",
        }
    }

    pub fn encode(self, ch: char) -> Option<u8> {
        if matches!(ch, ' '..='~') && !VARIANT.contains(&(ch as u8)) {
            return Some(ch as u8);
        }
        self.variants().chars().position(|variant| variant == ch).map(|index| VARIANT[index])
    }

    pub fn decode(self, byte: u8) -> Option<char> {
        match VARIANT.iter().position(|&variant| variant == byte) {
            Some(index) => self.variants().chars().nth(index),
            None => matches!(byte, b' '..=b'~').then_some(byte.into()),
        }
    }
}
