//! The lines of a stream, however it is encoded and whatever ends them.

use super::Fault;
use crate::files::text::utf_16;
use encoding_rs::WINDOWS_1252;
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::{BufRead, BufReader, Cursor, Read};

/// The most bytes in one line.
pub(super) const LONGEST: usize = 1 << 20;

/// A format is recognised from at most this many lines, and about this many bytes.
const HEAD: (usize, usize) = (500, 4 << 20);

pub(super) struct Lines<'a> {
    stream: BufReader<Box<dyn Read + 'a>>,
    /// The first lines that are not blank, with their numbers. They are read again by `next`.
    head: Vec<(usize, String)>,
    replayed: usize,
    bytes: Vec<u8>,
    text: String,
    /// The lines taken from the stream.
    taken: usize,
    /// The number of the line that `next` last gave, until the stream ends.
    number: Option<usize>,
    /// What ended the last line, if it was a carriage return.
    is_after_return: bool,
}

impl<'a> Lines<'a> {
    pub fn new(mut stream: impl Read + 'a) -> Result<Self, Fault> {
        let mut start = Vec::new();
        stream.by_ref().take(4).read_to_end(&mut start).map_err(unreadable)?;
        refuse_binary(&start)?;
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(utf_16(&start)).utf8_passthru(true).strip_bom(true).bom_override(true);
        let stream =
            BufReader::with_capacity(1 << 16, Box::new(decoder.build(Cursor::new(start).chain(stream))) as _);
        let (head, bytes, text) = Default::default();
        let mut lines =
            Self { stream, head, replayed: 0, bytes, text, taken: 0, number: None, is_after_return: false };
        let mut size = 0;
        while lines.head.len() < HEAD.0
            && size < HEAD.1
            && lines.take().map_err(|cause| lines.locate(cause))?
        {
            size += lines.text.len();
            lines.head.push((lines.taken, lines.text.clone()));
        }
        lines.number = None;
        Ok(lines)
    }

    pub fn head(&self) -> impl Iterator<Item = &str> + Clone {
        self.head.iter().map(|(_, line)| line.as_str())
    }

    /// Whether one of the first lines holds `part`, which is in lower case, in any case.
    pub fn mentions(&self, part: &str) -> bool {
        self.head().any(|line| line.to_lowercase().contains(part))
    }

    /// The next line that is not blank.
    pub fn next(&mut self) -> Result<Option<&str>, Fault> {
        if self.replayed < self.head.len() {
            let (number, line) = &self.head[self.replayed];
            (self.number, self.replayed) = (Some(*number), self.replayed + 1);
            return Ok(Some(line));
        }
        Ok(self.take()?.then_some(&self.text))
    }

    pub fn number(&self) -> usize {
        self.number.unwrap_or(self.taken)
    }

    /// Puts the present line's number before a fault.
    pub fn locate(&self, cause: Fault) -> Fault {
        self.number.map_or_else(|| cause.clone(), |number| format!("line {number}: {cause}"))
    }

    /// Reads on to a line that is not blank, and says whether there was one.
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
                // Files that were joined keep their byte-order marks, and old DOS ones end in Ctrl-Z.
                Ok(text) => {
                    self.text.push_str(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}'))
                }
                Err(_) => self.text.push_str(&WINDOWS_1252.decode_without_bom_handling(&self.bytes).0),
            }
            if !self.text.trim_start().is_empty() {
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
            let end = buffer.iter().position(|&byte| byte == b'\n' || byte == b'\r' || byte == 0);
            let (length, mark) = (end.unwrap_or(buffer.len()), end.map(|end| buffer[end]));
            self.bytes.extend(&buffer[..length]);
            if self.bytes.len() > LONGEST {
                return Err("the limit for one line is 1 MiB".into());
            } else if mark == Some(0) {
                return Err("there is a zero byte, so this is not a text file".into());
            }
            self.stream.consume(length + usize::from(mark.is_some()));
            self.is_after_return = mark == Some(b'\r');
            if mark.is_some() || length == 0 {
                return Ok(mark.is_some() || !self.bytes.is_empty());
            }
        }
    }
}

fn unreadable(cause: std::io::Error) -> Fault {
    format!("cannot be read: {cause}")
}

fn refuse_binary(start: &[u8]) -> Result<(), Fault> {
    match start {
        [0x1f, 0x8b, ..] => Err("it is compressed: pipe it through `gunzip -c`, and name it as -".into()),
        [b'P', b'K', 3, 4] | [0xd0, 0xcf, 0x11, 0xe0] => {
            Err("it is a workbook or an archive: save it as CSV".into())
        }
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => Err("it is UTF-32: save it as UTF-8".into()),
        _ => Ok(()),
    }
}
