//! One real number in a binary file.

#[derive(Clone, Copy)]
pub(crate) enum Element {
    F32,
    I16,
}

impl Element {
    pub(crate) const F32_LE: Self = Self::F32;
    pub(crate) const I16_LE: Self = Self::I16;

    pub(crate) fn bytes(self) -> usize {
        match self {
            Self::F32 => 4,
            Self::I16 => 2,
        }
    }

    pub(crate) fn decode(self, b: &[u8]) -> f64 {
        match self {
            Self::F32 => f32::from_le_bytes([b[0], b[1], b[2], b[3]]).into(),
            Self::I16 => f64::from(i16::from_le_bytes([b[0], b[1]])) / 32768.0,
        }
    }
}
