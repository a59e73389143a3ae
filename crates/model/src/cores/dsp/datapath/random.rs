//! Small random datapaths for the conformance suite, with every operation, recursions, loads and long delays.

struct Draw<'a> {
    pick: &'a mut dyn FnMut(usize) -> usize,
    /// The equation that is being drawn, and how many there are.
    equation: usize,
    equations: usize,
}

impl Draw<'_> {
    fn one_of(&mut self, options: &[&str]) -> String {
        options[(self.pick)(options.len())].to_owned()
    }

    /// Even equations are real, and odd ones complex.
    fn signal(&mut self, is_complex: bool) -> String {
        let chosen = (self.pick)(self.equations + 2);
        let is_equation = chosen < self.equations && (is_complex || chosen.is_multiple_of(2));
        let name = match (is_equation, is_complex) {
            (true, _) => format!("e{chosen}"),
            (false, true) => "z".to_owned(),
            (false, false) => "x".to_owned(),
        };
        let delays = ["[-1]", "[-1]", "[-2]", "[-3]", "[-37]", "", "", "", ""];
        name + &self.one_of(if is_equation && chosen >= self.equation { &delays[..5] } else { &delays })
    }

    fn value(&mut self, is_complex: bool, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return match (self.pick)(5) {
                0 if is_complex => self.one_of(&["1j", "w", "(0.5 - 0.25j)"]),
                0 => self.one_of(&["2", "0.375", "0.3", "g", "h[1]", "0"]),
                _ => self.signal(is_complex),
            };
        };
        let forms: &[&str] = match is_complex {
            true => {
                &["(C + C)", "(C - R)", "C * C", "R * C", "conj(C)", "complex(R, R)", "if(R, C, C)", "C / C", "w * C"]
            }
            false => &[
                "(R + R)",
                "(R - R)",
                "R * R",
                "g * R",
                "-R",
                "re(C)",
                "im(C)",
                "abs(R)",
                "abs2(C)",
                "min(R, R)",
                "max(R, R)",
                "(R < R)",
                "(R >= R)",
                "(R == R)",
                "if(R != R, R, R)",
                "R / R",
                "R / 3",
                "R / g",
                "h[4 * R]",
                "t[8 * x + 3]",
                "sum(k = 0..4, h[k] * x[-k])",
            ],
        };
        let form = self.one_of(forms);
        let filled = |letter: char| match letter {
            'R' | 'C' => {
                let depth = depth.min((self.pick)(depth + 2));
                self.value(letter == 'C', depth)
            }
            _ => letter.to_string(),
        };
        form.chars().map(filled).collect()
    }
}

pub(super) fn params(pick: &mut dyn FnMut(usize) -> usize) -> String {
    let equations = 1 + pick(4);
    let mut draw = Draw { pick, equation: 0, equations };
    let mut text = "inputs = { x = 'real', z = 'complex' }\n\
        constants = { g = 0.7, w = { re = 0.6, im = -0.8 }, h = [0.3, -0.45, 1, 0.45, 0.3], \
        t = [1, -2, 3, 0.5, 0, 7, -1.25, 2, 2.5, -6, 4] }\nequations = '''\n"
        .to_owned();
    for equation in 0..equations {
        draw.equation = equation;
        let is_complex = equation % 2 == 1;
        text += &format!("e{equation} = {} + {}\n", draw.value(is_complex, 2), draw.value(is_complex, 1));
    }
    let outputs = Vec::from_iter((0..equations).map(|equation| format!("e{equation}")));
    let loads = draw.one_of(&["", "", "'g'", "'h', 'w'"]);
    let interval = draw.one_of(&["1", "1", "2", "3", "16"]);
    let framing = draw.one_of(&["", "", "beats = 5", "beats = [3, 1, 4]", "decimate = 3", "decimate = 2\nbeats = 6"]);
    // Most get a narrow format, as the defaults are slow to simulate.
    let formats = String::from_iter(
        outputs.iter().map(|name| format!("{name} = '{}'\n", draw.one_of(&["s3.5", "s2.7", "auto"]))),
    );
    let framing = format!("{framing}\n[formats]\nx = 's1.5'\nz = 's1.4'\ng = 's1.6'\nw = 's1.5'\n{formats}");
    format!("{text}'''\noutputs = {outputs:?}\nloads = [{loads}]\ninterval = {interval}\n{framing}\n")
}
