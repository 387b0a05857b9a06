//! From text to a number and words with their powers. What the words mean is not looked at.

/// No unit is longer, and it bounds how deeply brackets nest.
const MAX_LENGTH: usize = 200;
const MAX_POWER: f64 = 100.0;
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺";
/// The words that make one name with a `degrees` before them.
const AFTER_DEGREES: &str = "c f k celsius fahrenheit kelvin east north true";

#[derive(Debug)]
pub(crate) struct Product {
    pub(crate) factor: f64,
    pub(crate) words: Vec<(String, f64)>,
}

impl Product {
    fn number(factor: f64) -> Self {
        Self { factor, words: Vec::new() }
    }

    fn raised(mut self, power: f64) -> Self {
        self.factor = if power == -1.0 { 1.0 / self.factor } else { self.factor.powf(power) };
        for (_, own) in &mut self.words {
            *own *= power;
        }
        self
    }

    /// Whether a reader could take it for a part of the denominator before it, as the `K` of `W/m2 K`.
    fn could_be_a_divisor(&self) -> bool {
        self.words.iter().any(|(word, power)| *power > 0.0 && word != "a")
    }
}

/// # Errors
/// With the reason in words.
pub(crate) fn parse(text: &str) -> Result<Product, String> {
    if text.chars().count() > MAX_LENGTH {
        return Err(format!("it has more than {MAX_LENGTH} characters"));
    }
    if text.contains(" since ") {
        return Err("it counts dates".into());
    }
    let text = with_plain_signs(text);
    let mut parser = Parser { rest: &text };
    let product = parser.product()?;
    if !parser.rest.is_empty() {
        return Err(parser.unexpected());
    }
    if !product.factor.is_normal() {
        return Err("its factor is 0 or out of range".into());
    }
    Ok(product)
}

/// The text with one spelling for each operator.
fn with_plain_signs(text: &str) -> String {
    let mut plain = String::new();
    let mut is_in_superscript = false;
    for sign in text.chars() {
        let raised = SUPERSCRIPTS.chars().zip("0123456789-+".chars()).find(|&(raised, _)| raised == sign);
        if raised.is_some() && !is_in_superscript {
            plain.push('^');
        }
        is_in_superscript = raised.is_some();
        plain.push(match (raised, sign) {
            (Some((_, digit)), _) => digit,
            (_, '·' | '⋅' | '×') => '*',
            (_, '−') => '-',
            (_, 'º') => '°',
            (_, '{' | '[') => '(',
            (_, '}' | ']') => ')',
            _ => sign,
        });
    }
    plain.replace("**", "^").replace("_per_", "/").replace(" per ", "/")
}

fn is_letter(sign: char) -> bool {
    sign.is_alphabetic() || "_°%‰℃℉☉⊙".contains(sign)
}

struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn unexpected(&self) -> String {
        match self.rest.chars().next() {
            Some(sign) => format!("{sign:?} is out of place"),
            None => "it ends too soon".into(),
        }
    }

    /// Passes over `sign` and the spaces before it, if it comes next.
    fn take(&mut self, sign: &str) -> bool {
        let after = self.rest.trim_start().strip_prefix(sign);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn take_while(&mut self, is_wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) =
            self.rest.split_at(self.rest.find(|sign| !is_wanted(sign)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn close(&mut self) -> Result<(), String> {
        if self.take(")") { Ok(()) } else { Err("a bracket is not closed".into()) }
    }

    /// Factors and divisors, from left to right, up to the end or a closing bracket.
    fn product(&mut self) -> Result<Product, String> {
        let mut product = Product::number(1.0);
        let mut is_first = true;
        let mut follows_divisor = false;
        loop {
            self.rest = self.rest.trim_start();
            if !is_first && (self.rest.is_empty() || self.rest.starts_with(')')) {
                return Ok(product);
            }
            let divides = self.take("/");
            let multiplies = !divides && !is_first && self.take("*");
            let has_dot = !divides && !is_first && self.take(".");
            let part = self.power()?;
            if !(is_first || divides || multiplies || part.factor == 1.0 || product.words.is_empty()) {
                return Err("a number stands after a unit with no sign between them".into());
            }
            if follows_divisor && !divides && (!multiplies || has_dot) && part.could_be_a_divisor() {
                return Err("it needs brackets to show how much the \"/\" divides by".into());
            }
            let part = if divides { part.raised(-1.0) } else { part };
            product.factor *= part.factor;
            product.words.extend(part.words);
            is_first = false;
            follows_divisor = divides;
        }
    }

    /// A number, a word or a bracket, with its exponent.
    fn power(&mut self) -> Result<Product, String> {
        self.rest = self.rest.trim_start();
        let is_number = self.rest.starts_with(|sign: char| sign.is_ascii_digit());
        let base = if is_number { Product::number(self.number()?) } else { self.word_or_bracket()? };
        let unsigned = self.rest.trim_start_matches(['-', '+', '(']);
        let is_adjoined = unsigned.starts_with(|sign: char| sign.is_ascii_digit());
        let exponent = if self.take("^") {
            self.exponent(true)?
        } else if is_adjoined && (!is_number || base.factor == 10.0) {
            self.exponent(false)?
        } else {
            return Ok(base);
        };
        if exponent == 0.0 {
            // Such as the constants `g0` and `a0`.
            return Err("a power is 0".into());
        } else if exponent.is_nan() || exponent.abs() > MAX_POWER {
            return Err(format!("a power is beyond {MAX_POWER}"));
        }
        Ok(base.raised(exponent))
    }

    fn word_or_bracket(&mut self) -> Result<Product, String> {
        let power = if self.take("sqrt(") {
            0.5
        } else if self.take("(") {
            1.0
        } else {
            return Ok(Product { factor: 1.0, words: vec![(self.word()?, 1.0)] });
        };
        let inside = self.product()?;
        self.close()?;
        Ok(inside.raised(power))
    }

    fn word(&mut self) -> Result<String, String> {
        let word = self.take_while(is_letter);
        if word.is_empty() {
            return Err(self.unexpected());
        }
        if ["deg", "degree", "degrees", "°"].contains(&word.to_lowercase().as_str()) {
            let mut ahead = Parser { rest: self.rest.trim_start() };
            let next = ahead.take_while(is_letter);
            if AFTER_DEGREES.split(' ').any(|known| known.eq_ignore_ascii_case(next)) {
                self.rest = ahead.rest;
                return Ok(format!("degrees_{next}"));
            }
        }
        Ok(word.into())
    }

    /// A number with no sign. Its `e` needs digits after it, as `5erg` has none, and so does its point.
    fn number(&mut self) -> Result<f64, String> {
        let start = self.rest;
        self.take_while(|sign| sign.is_ascii_digit());
        for leads in [&["."][..], &["e", "e+", "e-", "E", "E+", "E-", ".e", ".e+", ".e-"]] {
            let mut after_lead = leads.iter().filter_map(|lead| self.rest.strip_prefix(lead));
            if let Some(digits) = after_lead.find(|rest| rest.starts_with(|sign: char| sign.is_ascii_digit()))
            {
                self.rest = digits.trim_start_matches(|sign: char| sign.is_ascii_digit());
            }
        }
        start[..start.len() - self.rest.len()].parse().map_err(|_| self.unexpected())
    }

    /// A signed number or a fraction. Without a `^` or brackets it is whole, as the point of `m2.s` multiplies.
    fn exponent(&mut self, has_caret: bool) -> Result<f64, String> {
        let has_brackets = self.take("(");
        let is_negative = !self.take("+") && self.take("-");
        self.rest = self.rest.trim_start();
        let mut power = if has_caret || has_brackets {
            self.number()?
        } else {
            self.take_while(|sign| sign.is_ascii_digit()).parse().map_err(|_| self.unexpected())?
        };
        // pynbody writes `a**1/2`.
        let denominator = self.rest.strip_prefix('/').filter(|_| has_caret || has_brackets);
        if let Some(digits) = denominator.filter(|rest| rest.starts_with(|sign: char| sign.is_ascii_digit()))
        {
            self.rest = digits;
            power /= self.number()?;
        }
        if has_brackets {
            self.close()?;
        }
        Ok(if is_negative { -power } else { power })
    }
}
