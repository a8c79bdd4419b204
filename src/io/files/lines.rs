//! Reads the lines of a stream in any common encoding, with any line endings, and perhaps in gzip.

use super::{Fault, gzip};
use crate::io::files::dates::Joiner;
use crate::io::files::text::utf_16;
use encoding_rs::WINDOWS_1252;
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::rc::Rc;

/// The maximum line length.
pub(super) const MAX_LINE_BYTES: usize = 1 << 20;

/// Format detection uses at most this many non-blank lines.
const HEAD_LINES: usize = 500;

/// Prefix sizes to try, in order, until one holds that many lines.
const HEAD_BYTES: [usize; 4] = [64 << 10, 256 << 10, 1 << 20, 4 << 20];

const TOO_LONG: &str = "the limit for one line is 1 MiB";

pub(super) struct Lines<'a> {
    stream: BufReader<Box<dyn Read + 'a>>,
    /// The buffered prefix, which the stream replays.
    start: Rc<[u8]>,
    /// The non-blank lines of the prefix.
    head: Vec<String>,
    /// The error for an overlong line in the prefix. The JSON and XML readers ignore it.
    overlong: Option<Fault>,
    bytes: Vec<u8>,
    text: String,
    /// The number of lines read so far.
    taken: usize,
    /// The number of the line that `next` last returned, or `None` at the end of the stream.
    number: Option<usize>,
    /// Whether the last line ended in a carriage return.
    is_after_return: bool,
    joiner: Option<Joiner>,
}

impl<'a> Lines<'a> {
    pub fn new(stream: impl Read + 'a) -> Result<Self, Fault> {
        let mut stream = decoded(gzip::decompressed(stream).map_err(unreadable)?)?;
        let (mut start, mut head, mut overlong) = (Vec::new(), Vec::new(), None);
        for size in HEAD_BYTES {
            stream
                .by_ref()
                .take((size - start.len()) as u64)
                .read_to_end(&mut start)
                .map_err(unreadable)?;
            let is_whole = start.len() < size;
            (head, overlong) = first_lines(&start, is_whole)?;
            if is_whole || head.len() == HEAD_LINES {
                break;
            }
        }
        let start: Rc<[u8]> = start.into();
        Ok(Self {
            head,
            overlong,
            start: start.clone(),
            ..Self::of(Cursor::new(start).chain(stream))
        })
    }

    fn of(stream: impl Read + 'a) -> Self {
        Self {
            stream: BufReader::with_capacity(64 << 10, Box::new(stream)),
            start: Rc::default(),
            head: Vec::new(),
            overlong: None,
            bytes: Vec::new(),
            text: String::new(),
            taken: 0,
            number: None,
            is_after_return: false,
            joiner: None,
        }
    }

    /// From now on, joins each date into one token. Tables and logs then treat it as a number.
    pub fn join_dates(&mut self) {
        self.joiner = Joiner::new(&self.head);
        for line in &mut self.head {
            self.joiner.inspect(|joiner| joiner.join(line));
        }
    }

    pub fn head(&self) -> impl Iterator<Item = &str> + Clone {
        self.head.iter().map(String::as_str)
    }

    /// Whether one of the first lines contains `part`, ignoring case. `part` must be lower case.
    pub fn mentions(&self, part: &str) -> bool {
        self.head().any(|line| line.to_lowercase().contains(part))
    }

    /// The first bytes, for a format that is not made of lines.
    pub fn start(&self) -> &[u8] {
        &self.start
    }

    /// All the bytes, for such a format.
    pub fn stream(&mut self) -> &mut impl BufRead {
        &mut self.stream
    }

    /// Fails if one of the first lines is too long to be read as a line.
    pub fn check_lengths(&self) -> Result<(), Fault> {
        self.overlong.clone().map_or(Ok(()), Err)
    }

    /// The next line that is not blank.
    pub fn next(&mut self) -> Result<Option<&str>, Fault> {
        Ok(self.take()?.then_some(&self.text))
    }

    /// Passes on the value of each coming line for as long as that is a bare decimal, with a point only if it
    /// `may_have_point`. That is several times quicker than [`next`](Self::next), which takes over at any other line.
    pub fn decimals(
        &mut self,
        may_have_point: bool,
        mut take: impl FnMut(f64) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let buffer = self.stream.fill_buf().map_err(unreadable)?;
        let mut used = usize::from(self.is_after_return && buffer.first() == Some(&b'\n'));
        while self.joiner.is_none()
            && let Some((value, length)) = decimal_line(&buffer[used..], may_have_point)
        {
            (used, self.taken) = (used + length, self.taken + 1);
            self.number = Some(self.taken);
            take(value)?;
        }
        self.is_after_return &= used == 0;
        self.stream.consume(used);
        Ok(())
    }

    pub fn number(&self) -> usize {
        self.number.unwrap_or(self.taken)
    }

    /// Prefixes an error with the current line number.
    pub fn locate(&self, cause: Fault) -> Fault {
        self.number.map_or_else(|| cause.clone(), |number| format!("line {number}: {cause}"))
    }

    /// Advances to the next non-blank line, and returns whether there was one.
    fn take(&mut self) -> Result<bool, Fault> {
        loop {
            self.number = Some(self.taken + 1);
            if !self.read_bytes()? {
                self.number = None;
                return Ok(false);
            }
            self.taken += 1;
            self.text.clear();
            match std::str::from_utf8(&self.bytes) {
                // Concatenated files keep their byte-order marks, and old DOS files end in Ctrl-Z.
                Ok(text) => self
                    .text
                    .push_str(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}')),
                Err(_) => {
                    self.text.push_str(&WINDOWS_1252.decode_without_bom_handling(&self.bytes).0)
                }
            }
            if !self.text.trim_start().is_empty() {
                self.joiner.inspect(|joiner| joiner.join(&mut self.text));
                return Ok(true);
            }
        }
    }

    fn read_bytes(&mut self) -> Result<bool, Fault> {
        self.bytes.clear();
        loop {
            let buffer = self.stream.fill_buf().map_err(unreadable)?;
            if std::mem::take(&mut self.is_after_return) && buffer.first() == Some(&b'\n') {
                self.stream.consume(1);
                continue;
            }
            let end = memchr::memchr3(b'\n', b'\r', 0, buffer);
            let (length, mark) = (end.unwrap_or(buffer.len()), end.map(|end| buffer[end]));
            self.bytes.extend(&buffer[..length]);
            if self.bytes.len() > MAX_LINE_BYTES {
                return Err(TOO_LONG.into());
            } else if mark == Some(0) {
                return Err("found a zero byte, so this is not a text file".into());
            }
            self.stream.consume(length + usize::from(mark.is_some()));
            self.is_after_return = mark == Some(b'\r');
            if mark.is_some() || length == 0 {
                return Ok(mark.is_some() || !self.bytes.is_empty());
            }
        }
    }
}

/// The value and the length of the first line of some `bytes`, if it is whole and holds only a decimal.
#[inline(always)]
fn decimal_line(bytes: &[u8], may_have_point: bool) -> Option<(f64, usize)> {
    /// With so few digits, both numbers of the quotient are exact, so it is correctly rounded (Clinger, *How to
    /// read floating point numbers accurately*).
    const POWERS: [f64; 16] =
        [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];
    let mut mantissa = 0u64;
    let mut digits_from = |start: usize| {
        let digits = bytes[start..].iter().take_while(|byte| byte.is_ascii_digit());
        digits
            .map(|byte| mantissa = mantissa.wrapping_mul(10).wrapping_add(u64::from(byte - b'0')))
            .count()
    };
    let whole = digits_from(0);
    let places =
        if may_have_point && bytes.get(whole) == Some(&b'.') { digits_from(whole + 1) } else { 0 };
    let end = whole + usize::from(places > 0) + places;
    let length = match bytes[end..] {
        [b'\n', ..] if whole > 0 => end + 1,
        [b'\r', b'\n', ..] if whole > 0 => end + 2,
        _ => return None,
    };
    if whole + places < POWERS.len() {
        return Some((mantissa as f64 / POWERS[places], length));
    }
    let value: f64 = std::str::from_utf8(&bytes[..end]).ok()?.parse().ok()?;
    value.is_finite().then_some((value, length))
}

/// Transcodes UTF-16 to UTF-8, passes anything else through, and strips a byte-order mark.
fn decoded(mut stream: impl Read) -> Result<impl Read, Fault> {
    let mut start = Vec::new();
    stream.by_ref().take(16).read_to_end(&mut start).map_err(unreadable)?;
    refuse_binary(&start)?;
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(utf_16(&start)).utf8_passthru(true).strip_bom(true).bom_override(true);
    Ok(decoder.build(Cursor::new(start).chain(stream)))
}

/// The first lines in `start`, up to any overlong one, and the error for that line.
fn first_lines(start: &[u8], is_whole: bool) -> Result<(Vec<String>, Option<Fault>), Fault> {
    let (mut lines, mut head) = (Lines::of(start), Vec::new());
    let ends_in_a_line = !is_whole && !start.ends_with(b"\n") && !start.ends_with(b"\r");
    while head.len() < HEAD_LINES {
        match lines.take() {
            Ok(true) => {}
            Ok(false) => break,
            Err(cause) if cause == TOO_LONG => return Ok((head, Some(lines.locate(cause)))),
            Err(cause) => return Err(lines.locate(cause)),
        }
        let is_cut = ends_in_a_line && lines.stream.fill_buf().map_err(unreadable)?.is_empty();
        head.extend((!is_cut).then(|| lines.text.clone()));
    }
    Ok((head, None))
}

fn unreadable(cause: std::io::Error) -> Fault {
    format!("cannot be read: {cause}")
}

/// Rejects a compressed or binary file by its magic number, and says how to convert it.
fn refuse_binary(start: &[u8]) -> Result<(), Fault> {
    let compressed = |tool: &str| {
        format!("the file is compressed: pipe it through `{tool}`, and give - as the path")
    };
    let columns = |format: &str| format!("this is {format} file: save its table as CSV");
    Err(match start {
        [0x1f, 0x8b, ..] => "the file is compressed twice: pipe it through `gunzip -c`".into(),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => compressed("bzip2 -dc"),
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            compressed("zstd -dc")
        }
        [0xfd, b'7', b'z', b'X', b'Z', ..] | [0x5d, 0, 0, ..] => compressed("xz -dc"),
        [0x04, 0x22, 0x4d, 0x18, ..] => compressed("lz4 -dc"),
        [0x1f, 0x9d, ..] => compressed("uncompress -c"),
        [b'7', b'z', 0xbc, 0xaf, ..] => compressed("7z e -so"),
        [b'P', b'A', b'R', b'1', ..b' ', ..] => columns("a Parquet"),
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => columns("an Arrow or Feather"),
        [b'O', b'b', b'j', 1, ..] => columns("an Avro"),
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => columns("a NumPy"),
        [0x89, b'H', b'D', b'F', ..] => columns("an HDF5"),
        b"SQLite format 3\0" => columns("an SQLite"),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            "this is a workbook or an archive: save it as CSV".into()
        }
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            "the encoding is UTF-32: save it as UTF-8".into()
        }
        _ => return Ok(()),
    })
}

#[test]
fn a_bare_decimal_is_read_as_the_standard_library_reads_it() {
    for text in
        ["0", "007", "0.1", "123456789.123456", "0.30000000000000004", "18446744073709551617"]
    {
        let read = decimal_line(format!("{text}\r\n1").as_bytes(), true);
        assert_eq!(read, Some((text.parse().unwrap(), text.len() + 2)));
    }
    for text in ["1", "\n", "1.\n", ".5\n", "1.2.3\n", "1e3\n", "-1\n", "1 \n", "1,5\n", "1\r"] {
        assert_eq!(decimal_line(text.as_bytes(), true), None, "{text:?}");
    }
    assert_eq!(decimal_line(b"1.234\n", false), None);
}
