use super::lower::{Operand, Slice, Syntax};
use crate::netlist::{Comparison, Kind, Logic, Type};

pub(super) struct Vhdl;

fn type_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Bit => "std_logic",
        Kind::Word => "std_logic_vector",
        Kind::Signed => "signed",
        Kind::Unsigned => "unsigned",
        Kind::State => "type",
    }
}

fn cast(text: String, from: Kind, to: Kind) -> String {
    match from {
        _ if from == to => text,
        Kind::Bit => format!("{}'(0 => {text})", type_name(to)),
        _ => format!("{}({text})", type_name(to)),
    }
}

impl Syntax for Vhdl {
    const READS_OUTPUTS: bool = false;

    fn declared_type(&self, net: &str, ty: Type) -> String {
        let name = type_name(ty.kind);
        match ty.kind {
            Kind::Bit => name.to_owned(),
            Kind::State => format!("{net}_{name}"),
            _ => format!("{name}({} downto 0)", ty.width - 1),
        }
    }

    fn bit(&self, slice: &Slice<'_>, negated: bool, boolean: bool) -> String {
        let Slice { name, declared, bits } = slice;
        let bit = if declared.kind == Kind::Bit { (*name).to_owned() } else { format!("{name}({})", bits.start) };
        match (boolean, negated) {
            (true, _) => format!("{bit} = {}", self.flag(!negated, false)),
            (false, true) => format!("not {bit}"),
            (false, false) => bit,
        }
    }

    fn flag(&self, value: bool, boolean: bool) -> String {
        if boolean { value.to_string() } else { format!("'{}'", u8::from(value)) }
    }

    fn flag_of_condition(&self, condition: String) -> String {
        format!("to_std_logic({condition})")
    }

    fn not(&self, operand: &str) -> String {
        format!("not ({operand})")
    }

    fn complement(&self, operand: &str) -> String {
        format!("not {operand}")
    }

    fn logic(&self, logic: Logic) -> &'static str {
        match logic {
            Logic::And => "and",
            Logic::Or => "or",
            Logic::Xor => "xor",
        }
    }

    fn comparison(&self, comparison: Comparison) -> &'static str {
        match comparison {
            Comparison::Equal => "=",
            Comparison::NotEqual => "/=",
            Comparison::Less => "<",
            Comparison::AtLeast => ">=",
        }
    }

    fn operand(&self, operand: &Operand<'_>, target: Type) -> String {
        let Operand { slice, signed, extension, shift } = operand;
        let Slice { name, declared, bits } = slice;
        let text = if slice.is_whole() {
            (*name).to_owned()
        } else {
            format!("{name}({} downto {})", bits.end - 1, bits.start)
        };
        if extension + shift == 0 {
            return cast(text, declared.kind, target.kind);
        }
        // `resize` only ever widens here: narrowing a signed value would keep its sign bit, not wrap.
        let kind = if *signed { Kind::Signed } else { Kind::Unsigned };
        let resized = format!("resize({}, {})", cast(text, declared.kind, kind), target.width);
        cast(if *shift > 0 { format!("shift_left({resized}, {shift})") } else { resized }, kind, target.kind)
    }

    fn constant(&self, raw: i128, target: Type, beside_vector: bool) -> String {
        let name = type_name(target.kind);
        // VHDL's integers reach only ±(2³¹ - 1).
        if raw.unsigned_abs() >> 31 != 0 || target.kind == Kind::Word {
            let bit = |index: u32| if raw >> index.min(127) & 1 == 1 { '1' } else { '0' };
            format!("{name}'(\"{}\")", (0..target.width).rev().map(bit).collect::<String>())
        } else if beside_vector {
            if raw < 0 { format!("({raw})") } else { raw.to_string() }
        } else {
            format!("to_{name}({raw}, {})", target.width)
        }
    }

    fn concat(&self, fields: Vec<(String, Type)>, target: Type) -> String {
        // A flag joins a vector as it is. Two flags would leave the type of the result open.
        let has_vector = fields.iter().any(|(_, ty)| ty.kind != Kind::Bit);
        let field = |(text, ty): (String, Type)| {
            if has_vector && ty.kind == Kind::Bit { text } else { cast(text, ty.kind, target.kind) }
        };
        let fields: Vec<String> = fields.into_iter().map(field).collect();
        if fields.len() > 2 { format!("\n{}", fields.join(" &\n")) } else { fields.join(" & ") }
    }

    fn table_word(&self, word: u128, width: u32) -> String {
        let width = width as usize;
        if width.is_multiple_of(4) {
            format!("x\"{word:0digits$x}\"", digits = width / 4)
        } else {
            format!("\"{word:0width$b}\"")
        }
    }

    fn memory_word(&self, memory: &str, address: &str) -> String {
        format!("{memory}(to_integer({address}))")
    }

    fn shift_register_type(&self, stages: usize) -> String {
        format!("std_logic_vector({stages} downto 1)")
    }

    fn shift_register_bit(&self, name: &str, stage: usize) -> String {
        format!("{name}({stage})")
    }

    fn shifted(&self, name: &str, stages: usize, input: &str) -> String {
        format!("{name}({} downto 1) & {input}", stages - 1)
    }

    fn zeros(&self, _: usize) -> String {
        "(others => '0')".to_owned()
    }
}
