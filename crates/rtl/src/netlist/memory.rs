use std::rc::Rc;

use super::{Expr, Module, Net, Statement, Target, Type, Value, when};

#[derive(Debug, Clone)]
pub(crate) struct MemoryInfo {
    pub(crate) name: String,
    pub(crate) comment: String,
    pub(crate) width: u32,
    pub(crate) depth: usize,
    /// The words of a table. A RAM has none.
    pub(crate) contents: Option<Rc<[u128]>>,
    pub(crate) is_double_buffer: bool,
    /// Set once it is known that nothing reads it.
    pub(crate) is_removed: bool,
}

impl MemoryInfo {
    /// An address with exactly the bits that the depth needs.
    pub(crate) fn address(&self) -> Type {
        Type::index(self.depth)
    }
}

/// A table or a RAM in one module.
#[derive(Debug, Clone, Copy)]
pub struct Memory(usize);

impl Module {
    fn add_memory(&mut self, name: &str, comment: &str, width: u32, depth: usize, words: Option<Vec<u128>>) -> Memory {
        let (name, comment) = (self.free_name(name), comment.to_owned());
        let contents = words.map(Rc::from);
        self.memories.push(MemoryInfo {
            name,
            comment,
            width,
            depth,
            contents,
            is_double_buffer: false,
            is_removed: false,
        });
        Memory(self.memories.len() - 1)
    }

    /// A table whose words have the fields in `rows`, lowest first, each `field_width` bits wide.
    pub fn rom<const N: usize>(
        &mut self,
        name: &str,
        comment: &str,
        field_width: u32,
        rows: impl IntoIterator<Item = [i64; N]>,
    ) -> Memory {
        let width = field_width * N as u32;
        assert!(width <= u128::BITS, "`{name}` is too wide for one table");
        let mask = (1 << field_width) - 1;
        let pack = |row: [i64; N]| row.iter().rev().fold(0, |word, field| word << field_width | *field as u128 & mask);
        let words: Vec<u128> = rows.into_iter().map(pack).collect();
        self.add_memory(name, comment, width, words.len(), Some(words))
    }

    /// A RAM. What a read gives in the cycle that writes the same word is left open, so that it maps to any block RAM.
    pub fn ram(&mut self, name: &str, comment: &str, width: u32, depth: usize) -> Memory {
        self.add_memory(name, comment, width, depth, None)
    }

    /// A RAM with two copies of `words` words: one is written while the other is read.
    pub fn double_buffer(&mut self, name: &str, comment: &str, width: u32, words: usize) -> Memory {
        let memory = self.ram(name, comment, width, 2 * words);
        self.memories[memory.0].is_double_buffer = true;
        memory
    }

    /// Writes a word in each cycle in which `enable` is high.
    pub fn write(&mut self, memory: Memory, enable: impl Into<Expr>, address: impl Into<Expr>, word: impl Into<Expr>) {
        let target = Target::Word(memory.0, address.into());
        self.push(Statement::Update { target, value: when(enable, word), stalls: self.stalls });
    }

    /// The word at `address`, one stage later.
    pub fn read(&mut self, name: &str, memory: Memory, address: impl Into<Expr>) -> Net {
        let mut address = Value::from(address);
        let (stage, _) = self.align(&mut address, None);
        let target = self.declare(name, Type::word(self.memories[memory.0].width), "");
        self.mark_driven(target);
        let address = address.otherwise.expect("an expression is a value with no cases");
        self.push(Statement::Read { target, memory: memory.0, address, stalls: self.stalls });
        target.at(stage.unwrap_or(0) + 1)
    }
}
