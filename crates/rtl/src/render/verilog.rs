use super::lower::{Operand, Slice, Syntax};
use crate::netlist::{Comparison, Kind, Logic, Type};

pub(super) struct Verilog;

pub(super) fn slice(slice: &Slice<'_>) -> String {
    let Slice { name, bits, .. } = slice;
    match bits.len() {
        _ if slice.is_whole() => (*name).to_owned(),
        1 => format!("{name}[{}]", bits.start),
        _ => format!("{name}[{}:{}]", bits.end - 1, bits.start),
    }
}

fn cast(text: String, is_signed: bool, target: Type) -> String {
    match (is_signed, target.is_signed()) {
        (false, true) => format!("$signed({text})"),
        (true, false) => format!("$unsigned({text})"),
        _ => text,
    }
}

impl Syntax for Verilog {
    const READS_OUTPUTS: bool = true;

    fn declared_type(&self, _: &str, ty: Type) -> String {
        match ty.kind {
            Kind::Bit => String::new(),
            Kind::Signed => format!("signed [{}:0]", ty.width - 1),
            Kind::Unsigned | Kind::Word | Kind::State => format!("[{}:0]", ty.width - 1),
        }
    }

    fn bit(&self, bit: &Slice<'_>, negated: bool, _: bool) -> String {
        format!("{}{}", if negated { "!" } else { "" }, slice(bit))
    }

    fn flag(&self, value: bool, _: bool) -> String {
        format!("1'b{}", u8::from(value))
    }

    fn flag_of_condition(&self, condition: String) -> String {
        condition
    }

    fn not(&self, operand: &str) -> String {
        format!("!({operand})")
    }

    fn complement(&self, operand: &str) -> String {
        format!("~{operand}")
    }

    fn logic(&self, logic: Logic) -> &'static str {
        match logic {
            Logic::And => "&&",
            Logic::Or => "||",
            Logic::Xor => "^",
        }
    }

    fn comparison(&self, comparison: Comparison) -> &'static str {
        match comparison {
            Comparison::Equal => "==",
            Comparison::NotEqual => "!=",
            Comparison::Less => "<",
            Comparison::AtLeast => ">=",
        }
    }

    fn operand(&self, operand: &Operand<'_>, target: Type) -> String {
        // A part of a net, and a concatenation, are unsigned.
        let is_whole = operand.extension + operand.shift == 0 && operand.slice.is_whole();
        cast(self.field(operand, target), is_whole && operand.slice.declared.is_signed(), target)
    }

    fn field(&self, operand: &Operand<'_>, _: Type) -> String {
        let Operand { slice: bits, signed, extension, shift } = operand;
        let sign = || slice(&Slice { bits: bits.bits.end - 1..bits.bits.end, ..*bits });
        let above = match (extension, signed) {
            (0, _) => None,
            (1, true) => Some(sign()),
            (_, true) => Some(format!("{{{extension}{{{}}}}}", sign())),
            (_, false) => Some(format!("{extension}'b0")),
        };
        let below = (*shift > 0).then(|| format!("{shift}'b0"));
        let parts: Vec<String> = [above, Some(slice(bits)), below].into_iter().flatten().collect();
        if parts.len() == 1 { slice(bits) } else { format!("{{{}}}", parts.join(", ")) }
    }

    fn constant(&self, raw: i128, target: Type, _: bool) -> String {
        let (minus, signed) = (if raw < 0 { "-" } else { "" }, if target.is_signed() { "s" } else { "" });
        format!("{minus}{}'{signed}d{}", target.width, raw.unsigned_abs())
    }

    fn negative_factor(&self, constant: String) -> String {
        format!("$signed({constant})")
    }

    fn concat(&self, fields: Vec<(String, Type)>, target: Type) -> String {
        let fields: Vec<String> = fields.into_iter().map(|(text, _)| text).collect();
        let list = if fields.len() > 2 { format!("\n{}", fields.join(",\n")) } else { fields.join(", ") };
        cast(format!("{{{list}}}"), false, target)
    }

    fn table_word(&self, word: u128, width: u32) -> String {
        format!("{width}'h{word:0digits$x}", digits = width.div_ceil(4) as usize)
    }

    fn memory_word(&self, memory: &str, address: &str) -> String {
        format!("{memory}[{address}]")
    }

    fn shift_register_type(&self, stages: usize) -> String {
        format!("[{stages}:1]")
    }

    fn shift_register_bit(&self, name: &str, stage: usize) -> String {
        format!("{name}[{stage}]")
    }

    fn shifted(&self, name: &str, stages: usize, input: &str) -> String {
        format!("{{{name}[{}:1], {input}}}", stages - 1)
    }

    fn zeros(&self, width: usize) -> String {
        format!("{width}'b0")
    }
}
