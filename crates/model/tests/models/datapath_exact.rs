//! Random programs against an evaluation in rational numbers, which shares no code with the model.

use std::rc::Rc;

use num_bigint::BigInt;
use num_complex::Complex;
use num_rational::BigRational as Real;
use num_traits::{One, Signed, ToPrimitive, Zero};
use ofdmgen_fixed::{Overflow, Rounding};
use ofdmgen_model::{Arithmetic, Frame, Monitor, Signal, Signature};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Rng;

type Number = Complex<Real>;

const LIST: [f64; 10] = [0.3, -0.45, 1.0, 0.45, 0.3, 2.5, -3.0, 0.0, 0.125, 7.0];
const BEATS: usize = 24;

/// Each signal's values so far, the inputs `x` and `z` first, and the list as its format has it.
struct Values {
    signals: Vec<Vec<Number>>,
    list: Vec<Real>,
    beat: usize,
}

#[derive(Clone)]
struct Expr {
    text: String,
    value: Rc<dyn Fn(&Values) -> Number>,
}

fn expr(text: String, value: impl Fn(&Values) -> Number + 'static) -> Expr {
    Expr { text, value: Rc::new(value) }
}

fn ratio(above: i128, below: i128) -> Real {
    Real::new(above.into(), below.into())
}

fn power_of_two(exponent: i32) -> Real {
    ratio(2, 1).pow(exponent)
}

fn earlier(values: &Values, signal: usize, delay: usize) -> Number {
    values.beat.checked_sub(delay).map_or(Number::zero(), |beat| values.signals[signal][beat].clone())
}

/// Even signals are real, and odd ones complex.
fn name(signal: usize) -> String {
    ["x", "z"].get(signal).map_or(format!("e{signal}"), |name| name.to_string())
}

fn leaf(rng: &mut Rng, is_complex: bool, own: usize, signals: usize) -> Expr {
    if rng.random_ratio(1, 5) {
        let (text, above, below) =
            [("3", 3, 1), ("0.375", 3, 8), ("0.3", 3, 10), ("1e-2", 1, 100)][rng.random_range(0..4)];
        let unit = if is_complex { Number::i() } else { Number::one() };
        return expr(format!("{text}{}", if is_complex { "j" } else { "" }), move |_| {
            unit.clone() * ratio(above, below)
        });
    }
    let signal = rng.random_range(0..signals) & !1 | usize::from(is_complex);
    let delay = rng.random_range(usize::from(signal >= own)..3);
    expr(format!("{}[-{delay}]", name(signal)), move |values| earlier(values, signal, delay))
}

fn draw(rng: &mut Rng, is_complex: bool, depth: usize, own: usize, signals: usize) -> Expr {
    if depth == 0 || rng.random_ratio(1, 6) {
        return leaf(rng, is_complex, own, signals);
    }
    fn real(holds: bool) -> Number {
        ratio(holds.into(), 1).into()
    }
    type Operation = fn(&[Number], &Values) -> Number;
    // S is of the same kind as the result, R is real and C complex.
    let either: [(&str, Operation); 7] = [
        ("(S + S)", |v, _| &v[0] + &v[1]),
        ("(S - R)", |v, _| &v[0] - &v[1]),
        ("(S * S)", |v, _| &v[0] * &v[1]),
        ("(-S)", |v, _| -&v[0]),
        ("(S / S)", |v, _| if v[1].is_zero() { Number::zero() } else { &v[0] / &v[1] }),
        ("if(R, S, S)", |v, _| v[1 + usize::from(v[0].is_zero())].clone()),
        ("(h[1] * S)", |v, all| &v[0] * &all.list[1]),
    ];
    let complex: [(&str, Operation); 2] =
        [("conj(C)", |v, _| v[0].conj()), ("complex(R, R)", |v, _| Number::new(v[0].re.clone(), v[1].re.clone()))];
    let reals: [(&str, Operation); 14] = [
        ("re(C)", |v, _| v[0].re.clone().into()),
        ("im(C)", |v, _| v[0].im.clone().into()),
        ("abs(R)", |v, _| v[0].re.abs().into()),
        ("abs2(C)", |v, _| v[0].norm_sqr().into()),
        ("min(R, R)", |v, _| v[0].re.clone().min(v[1].re.clone()).into()),
        ("max(R, R)", |v, _| v[0].re.clone().max(v[1].re.clone()).into()),
        ("(R < R)", |v, _| real(v[0].re < v[1].re)),
        ("(R <= R)", |v, _| real(v[0].re <= v[1].re)),
        ("(R > R)", |v, _| real(v[0].re > v[1].re)),
        ("(R >= R)", |v, _| real(v[0].re >= v[1].re)),
        ("(R == R)", |v, _| real(v[0] == v[1])),
        ("(R != R)", |v, _| real(v[0] != v[1])),
        ("h[12 * x + 3]", |_, all| {
            let index = (earlier(all, 0, 0).re * ratio(12, 1) + ratio(3, 1)).floor().to_integer().to_i64().unwrap();
            all.list[index.clamp(0, 9) as usize].clone().into()
        }),
        ("sum(k = 0..4, h[k] * x[-k])", |_, all| (0..5).map(|k| earlier(all, 0, k) * &all.list[k]).sum()),
    ];
    let own_kind = if is_complex { &complex[..] } else { &reals };
    let forms = if rng.random_ratio(3, 5) { &either[..] } else { own_kind };
    let (form, operation) = forms[rng.random_range(0..forms.len())];
    let mut text = String::new();
    let mut operands = Vec::new();
    for letter in form.chars() {
        if "SRC".contains(letter) {
            operands.push(draw(rng, letter == 'C' || letter == 'S' && is_complex, depth - 1, own, signals));
            text += &operands[operands.len() - 1].text;
        } else {
            text.push(letter);
        }
    }
    expr(text, move |values| operation(&Vec::from_iter(operands.iter().map(|operand| (operand.value)(values))), values))
}

/// The raw value of a signal, and whether it overflowed.
fn quantize(exact: &Real, signal: &Signal) -> (i128, bool) {
    let format = signal.format();
    let scaled = exact * power_of_two(format.frac_bits());
    let floor = scaled.floor().to_integer();
    let rest = &scaled - scaled.floor();
    let is_odd = !(&floor % BigInt::from(2)).is_zero();
    let nearest = |tie_goes_up: bool| rest > ratio(1, 2) || rest == ratio(1, 2) && tie_goes_up;
    let up = match signal.quantizer.rounding {
        Rounding::Floor => false,
        Rounding::TowardZero => scaled.is_negative() && !rest.is_zero(),
        Rounding::HalfUp => nearest(true),
        Rounding::HalfDown => nearest(false),
        Rounding::HalfAway => nearest(scaled.is_positive()),
        Rounding::HalfZero => nearest(scaled.is_negative()),
        Rounding::HalfEven => nearest(is_odd),
        Rounding::HalfOdd => nearest(!is_odd),
    };
    let rounded = floor + i32::from(up);
    let (min, max) = (format.min_raw(), format.max_raw());
    let size = BigInt::from(max - min + 1);
    let limited = match signal.quantizer.overflow {
        Overflow::Wrap => ((&rounded - min) % &size + &size) % &size + min,
        Overflow::SaturateSymmetric if format.is_signed() => rounded.clone().clamp((-max).into(), max.into()),
        _ => rounded.clone().clamp(min.into(), max.into()),
    };
    (limited.to_i128().unwrap(), limited != rounded)
}

/// The output of every equation, complex ones first, and the number of overflows.
fn evaluate(signature: &Signature, equations: &[Expr], input: &[i128]) -> (Vec<i128>, u64) {
    let value = |raw: i128, signal: &Signal| ratio(raw, 1) * power_of_two(-signal.format().frac_bits());
    let entries = |list| LIST.map(|entry| value(quantize(&Real::from_float(entry).unwrap(), list).0, list)).to_vec();
    let list = signature.signal("h").map_or(vec![Real::zero(); LIST.len()], entries);
    let mut values = Values { signals: vec![Vec::new(); equations.len() + 2], list, beat: 0 };
    let signal = |signal: usize| signature.signal(&name(signal)).unwrap();
    let (mut output, mut overflows) = (Vec::new(), 0);
    for (beat, fields) in input.chunks(3).enumerate() {
        values.beat = beat;
        values.signals[0].push(value(fields[2], signal(0)).into());
        values.signals[1].push(Number::new(value(fields[0], signal(1)), value(fields[1], signal(1))));
        let mut reals = Vec::new();
        for (own, equation) in (2..).zip(equations) {
            let exact = (equation.value)(&values);
            let [re, im] = [exact.re, exact.im].map(|part| quantize(&part, signal(own)));
            assert!(signal(own).can_overflow || !(re.1 || im.1), "`{}` was said not to overflow", name(own));
            overflows += u64::from(re.1) + u64::from(im.1);
            values.signals[own].push(Number::new(value(re.0, signal(own)), value(im.0, signal(own))));
            if own % 2 == 1 { output.extend([re.0, im.0]) } else { reals.push(re.0) }
        }
        output.extend(reals);
    }
    (output, overflows)
}

#[test]
fn random_programs_equal_rational_arithmetic() {
    let (mut compared, mut recursive, mut overflowing) = (0, 0, 0);
    for seed in 0..300 {
        let rng = &mut Rng::seed_from_u64(seed);
        let signals = 2 + 2 * rng.random_range(1..=2);
        let equations = Vec::from_iter((2..signals).map(|own| draw(rng, own % 2 == 1, 3, own, signals)));
        // The order of the lines must not matter. A signal that reads only itself would be real without its 0j.
        let lines = (2..signals)
            .zip(&equations)
            .rev()
            .map(|(own, equation)| format!("{} = {}{}\n", name(own), equation.text, ["", " + 0j"][own % 2]));
        let params = format!(
            "inputs = {{ x = 'real', z = 'complex' }}\nconstants.h = {LIST:?}\nequations = '''\n{}'''\noutputs = {:?}",
            String::from_iter(lines),
            Vec::from_iter((2..signals).map(name))
        );
        let mut formats = "x = 's1.4'\nz = 's2.3'\nh = 's4.4'\n".to_owned();
        for own in 2..signals {
            let format = ["auto", "s2.5", "u1.4", "s6.-1", "s-1.7", "s5.8"][rng.random_range(0..6)];
            let (rounding, overflow) = (Rounding::ALL[rng.random_range(0..8)], Overflow::ALL[rng.random_range(0..3)]);
            formats += &format!(
                "{} = {{ format = '{format}', rounding = '{rounding}', overflow = '{overflow}' }}\n",
                name(own)
            );
        }
        let model = match crate::design("datapath", &params, &formats).model() {
            Ok(model) => model,
            Err(error) => {
                let text = error.to_string();
                assert!(text.contains("more than 120 bits") || text.contains("always zero"), "{text}");
                continue;
            }
        };
        let signature = model.signature();
        let input = Vec::from_iter((0..3 * BEATS).map(|_| rng.random_range(-16..16)));
        let mut monitor = Monitor::new(signature);
        let mut process = model.start(Arithmetic::Fast);
        let mut output = Vec::new();
        for frame in input.chunks(3 * rng.random_range(1..=BEATS)) {
            output.extend(process.step(&Frame::from(frame.to_vec()), &mut monitor).unwrap().remove(0).1.values);
        }
        let overflows = monitor.overflows().map(|(_, count)| count).sum();
        assert_eq!((output, overflows), evaluate(signature, &equations, &input), "{params}\n{formats}");
        compared += 1;
        recursive += usize::from((2..).zip(&equations).any(|(own, equation)| equation.text.contains(&name(own))));
        overflowing += usize::from(overflows > 0);
    }
    assert!(compared >= 200 && recursive >= 100 && overflowing >= 50, "{compared} {recursive} {overflowing}");
}
