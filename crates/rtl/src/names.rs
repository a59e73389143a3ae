//! Identifiers that are legal in both languages.

use std::collections::HashMap;
use std::sync::LazyLock;

/// Why a name cannot be used in the generated HDL.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{name}` cannot be an HDL name: {reason}")]
pub struct NameError {
    name: String,
    reason: String,
}

impl NameError {
    pub(crate) fn new(name: &str, reason: impl Into<String>) -> Self {
        Self { name: name.escape_debug().to_string(), reason: reason.into() }
    }

    pub(crate) fn twice(name: &str, things: &str) -> Self {
        Self::new(name, format!("two {things} would have it, so rename a part"))
    }
}

/// Leaves room for a suffix within the 127 characters that Verilator keeps.
const MAX_LEN: usize = 64;
const MAX_MODULE_LEN: usize = 127;
/// What IEEE 1364 asks every tool to take.
const MAX_INNER_LEN: usize = 1024;

/// IEEE 1076-2008, with the words that it takes from PSL.
const VHDL: &str = "abs access after alias all and architecture array assert assume assume_guarantee attribute begin \
    block body buffer bus case component configuration constant context cover default disconnect downto else elsif end \
    entity exit fairness file for force function generate generic group guarded if impure in inertial inherit inout is \
    label library linkage literal loop map mod nand new next nor not null of on open or others out package parameter \
    port postponed procedure process property protected pure range record register reject release rem report restrict \
    restrict_guarantee return rol ror select sequence severity shared signal sla sll sra srl strong subtype then to \
    transport type unaffected units until use variable vmode vprop vunit wait when while with xnor xor";

/// Library names and declarations of the templates, which would clash with a module of the same name.
const TEMPLATES: &str = "ieee std work std_logic_1164 numeric_std std_logic std_logic_vector signed unsigned resize \
    shift_left to_signed to_unsigned to_integer rising_edge boolean natural to_std_logic rtl unused_bits";

/// IEEE 1800-2017, since several tools read `.v` files as SystemVerilog. It includes IEEE 1364-2005.
const VERILOG: &str = "accept_on alias always always_comb always_ff always_latch and assert assign assume automatic \
    before begin bind bins binsof bit bool break buf bufif0 bufif1 byte case casex casez cell chandle checker class \
    clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign default defparam \
    design disable dist do edge else end endcase endchecker endclass endclocking endconfig endfunction endgenerate \
    endgroup endinterface endmodule endpackage endprimitive endprogram endproperty endsequence endspecify endtable \
    endtask enum event eventually expect export extends extern final first_match for force foreach forever fork \
    forkjoin function generate genvar global highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies \
    import incdir include initial inout input inside instance int integer interconnect interface intersect join \
    join_any join_none large let liblist library local localparam logic longint macromodule mailbox matches medium \
    modport module nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or output package \
    packed parameter pmos posedge primitive priority program property protected pull0 pull1 pulldown pullup \
    pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence rcmos real realtime ref reg reject_on \
    release repeat restrict return rnmos rpmos rtran rtranif0 rtranif1 s_always s_eventually s_nexttime s_until \
    s_until_with scalared semaphore sequence shortint shortreal showcancelled signed small soft solve specify \
    specparam static string strong strong0 strong1 struct super supply0 supply1 sync_accept_on sync_reject_on table \
    tagged task this throughout time timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type \
    typedef union unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait wait_order \
    wand weak weak0 weak1 while wildcard wire with within wone wor wreal xnor xor";

/// The words of both languages and of the templates, and why each cannot be a name.
static RESERVED: LazyLock<HashMap<&str, &str>> = LazyLock::new(|| {
    // Where several have a word, the last gives the reason.
    let lists = [
        (TEMPLATES, "it would clash with a name that the generated HDL uses"),
        (VERILOG, "it is a keyword of Verilog or SystemVerilog"),
        (VHDL, "it is a keyword of VHDL, which ignores case"),
    ];
    lists.into_iter().flat_map(|(words, reason)| words.split_whitespace().map(move |word| (word, reason))).collect()
});

pub(crate) fn is_reserved(name: &str) -> bool {
    RESERVED.contains_key(name.to_lowercase().as_str())
}

/// Checks the name of a design.
pub(crate) fn check(name: &str) -> Result<(), NameError> {
    check_up_to(name, MAX_LEN)
}

/// Checks the whole name of a module, which grows with the names of the parts that it lies in.
pub(crate) fn check_module(name: &str) -> Result<(), NameError> {
    check_up_to(name, MAX_MODULE_LEN)
}

/// Checks a name within a module.
pub(crate) fn check_inner(name: &str) -> Result<(), NameError> {
    check_up_to(name, MAX_INNER_LEN)
}

/// Checks the rules of both languages. VHDL ignores case, so the reserved words are matched in any case.
fn check_up_to(name: &str, max_len: usize) -> Result<(), NameError> {
    let reason = if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        "it must start with a letter"
    } else if !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
        "it may hold only ASCII letters, digits and underscores"
    } else if name.contains("__") || name.ends_with('_') {
        "VHDL forbids two underscores in a row, and one at the end"
    } else if name.len() > max_len {
        &*format!("it is longer than {max_len} characters")
    } else if let Some(&reason) = RESERVED.get(name.to_lowercase().as_str()) {
        reason
    } else {
        return Ok(());
    };
    Err(NameError::new(name, reason))
}
