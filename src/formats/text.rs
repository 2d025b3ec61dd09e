//! Reads text: line by line for a header, and in large blocks, which the threads parse together, for the data.

use std::io::{self, Read};
use std::iter;

use memchr::{memchr2, memrchr};

use super::bytes::{Bytes, Capacity};
use super::error::{FileError, FileResult, ParseResult, refuse};
use crate::comm::Threads;

/// How much is read at a time. Tests take little, so that their files have several blocks.
const BLOCK: usize = if cfg!(test) { 1 << 11 } else { 1 << 21 };

const LONGEST_LINE: usize = 1 << 28;

/// A line of a file.
pub(super) struct Line {
    /// Counted from 1.
    pub(super) number: usize,
    /// Without the blanks around it.
    pub(super) content: Vec<u8>,
}

#[derive(Default)]
struct LineLength {
    without_end: usize,
    with_end: usize,
}

pub(super) struct Text {
    blocks: Blocks,
    block: Vec<u8>,
    /// Where the unread part of `block` starts.
    at: usize,
    /// The length of the line at `at`, once [`Self::find`] has found it.
    found: LineLength,
    /// The number of the last line that was read.
    pub(super) line: usize,
    pub(super) capacity: Capacity,
}

impl Text {
    pub(super) fn new(bytes: Bytes, capacity: Capacity) -> FileResult<Self> {
        let (mut blocks, mut block) =
            (Blocks { bytes, carried: Vec::new(), is_cut_short: false }, Vec::new());
        blocks.next(&mut block)?;
        let at = if block.starts_with(b"\xef\xbb\xbf") { 3 } else { 0 };
        Ok(Self { blocks, block, at, found: LineLength::default(), line: 0, capacity })
    }

    /// The beginnings of the next few lines that are not blank, in lower case. They stay unread.
    pub(super) fn first_lines(&self) -> Vec<String> {
        let lines = lines(&self.block[self.at..]).map(trim).filter(|line| !line.is_empty());
        lines
            .take(8)
            .map(|line| String::from_utf8_lossy(&line[..line.len().min(200)]).to_lowercase())
            .collect()
    }

    /// The next line that `is_wanted`, which stays unread.
    fn find(&mut self, is_wanted: impl Fn(&[u8]) -> bool) -> FileResult<Option<&[u8]>> {
        loop {
            if self.at == self.block.len() {
                self.at = 0;
                self.blocks.next(&mut self.block)?;
                if self.block.is_empty() {
                    return Ok(None);
                }
            }
            let (line, rest) = split_line(&self.block[self.at..]);
            self.found =
                LineLength { without_end: line.len(), with_end: self.block.len() - self.at - rest.len() };
            if is_wanted(trim(line)) {
                return Ok(Some(&self.block[self.at..self.at + line.len()]));
            }
            self.advance();
        }
    }

    /// The next line that is neither blank nor a comment. It stays unread.
    pub(super) fn peek(&mut self) -> FileResult<Option<Line>> {
        let line = self.find(has_data)?.map(|line| trim(line).to_vec());
        Ok(line.map(|content| Line { number: self.line + 1, content }))
    }

    /// Reads the comments up to the next line with data, and returns the last `most` without their marks.
    pub(super) fn comments(&mut self, most: usize) -> FileResult<Vec<String>> {
        let mut comments = Vec::new();
        while self.find(|line| !line.is_empty())?.is_some_and(|line| !has_data(trim(line))) {
            let comment = String::from_utf8_lossy(trim(self.advance()));
            comments.push(comment.trim_start_matches(['%', '#', '!', '*']).to_string());
            comments.drain(..comments.len().saturating_sub(most));
        }
        Ok(comments)
    }

    /// Reads the line that was found, with its leading blanks.
    pub(super) fn advance(&mut self) -> &[u8] {
        let line = &self.block[self.at..][..self.found.without_end];
        (self.at, self.line) = (self.at + self.found.with_end, self.line + 1);
        line
    }

    /// Reads the next line that is not blank. `what` names its content, for the message if the file ends before it.
    pub(super) fn next(&mut self, what: &str) -> FileResult<&[u8]> {
        self.require(|line| !line.is_empty(), what)
    }

    /// [`Self::next`], passing over comments too.
    pub(super) fn next_data(&mut self, what: &str) -> FileResult<&[u8]> {
        self.require(has_data, what)
    }

    fn require(&mut self, is_wanted: impl Fn(&[u8]) -> bool, what: &str) -> FileResult<&[u8]> {
        if self.find(is_wanted)?.is_none() {
            refuse!(self.line, "the file ends before {what}: it is cut short");
        }
        Ok(self.advance())
    }

    /// Reads all that is left. Threads `parse` the lines with data into items; `take` then gets these in
    /// order, each with its line.
    pub(super) fn parse_rest<T: Send>(
        &mut self,
        threads: &Threads,
        parse: impl Fn(&[u8], &mut Vec<T>) -> ParseResult<()> + Sync,
        mut take: impl FnMut(T, usize) -> ParseResult<()> + Send,
    ) -> FileResult<()> {
        // A pipeline: while one block is parsed, the next is read, and the items of the one before go to `take`.
        let pieces = || Vec::from_iter(iter::repeat_with(Piece::new).take(4 * threads.count()));
        let (mut ahead, mut parsing, mut parsed, mut failure) = (Vec::new(), pieces(), pieces(), None);
        while !self.block.is_empty() {
            let work = iter::zip(&mut parsing, shares(&self.block[self.at..], parsed.len()));
            let take_previous =
                || parsed.iter_mut().try_for_each(|piece| piece.drain_into(&mut self.line, &mut take));
            let parse_this = || threads.map(work, |(piece, share)| piece.fill(share, &parse));
            let read_next = || self.blocks.next(&mut ahead);
            let (taken, (read, _)) = threads.join(take_previous, || threads.join(read_next, parse_this));
            taken?;
            if let Err(error) = read {
                ahead.clear();
                failure = Some(error);
            }
            (self.block, self.at, ahead) = (ahead, 0, std::mem::take(&mut self.block));
            (parsing, parsed) = (parsed, parsing);
        }
        parsed.iter_mut().try_for_each(|piece| piece.drain_into(&mut self.line, &mut take))?;
        if let Some(error) = failure {
            return Err(FileError { line: self.line + 1, ..error.into() });
        }
        if self.blocks.is_cut_short {
            refuse!(
                self.line,
                "the file seems cut short, as its last number is shorter than those before it and ends no line: \
                 if it is whole, add a line end"
            );
        }
        Ok(())
    }
}

/// The items that one thread has parsed from a run of lines, up to the first line that fails.
struct Piece<T> {
    items: Vec<T>,
    /// The line of each item, counted from 1 within the run.
    item_lines: Vec<u32>,
    lines: u32,
    outcome: ParseResult<()>,
}

impl<T> Piece<T> {
    fn new() -> Self {
        Self { items: Vec::new(), item_lines: Vec::new(), lines: 0, outcome: Ok(()) }
    }

    fn fill(&mut self, bytes: &[u8], parse: impl Fn(&[u8], &mut Vec<T>) -> ParseResult<()>) {
        // Pieces lie side by side, so threads that worked on them in place would contend for cache lines.
        let Self { mut items, mut item_lines, mut lines, .. } = std::mem::replace(self, Self::new());
        let outcome = self::lines(bytes).map(trim).try_for_each(|line| {
            lines += 1;
            if has_data(line) {
                parse(line, &mut items)?;
                item_lines.resize(items.len(), lines);
            }
            Ok(())
        });
        *self = Self { items, item_lines, lines, outcome };
    }

    /// Gives the items to `take`. `line` is the number of the line before the run, and is advanced to its last line.
    fn drain_into(
        &mut self,
        line: &mut usize,
        mut take: impl FnMut(T, usize) -> ParseResult<()>,
    ) -> FileResult<()> {
        let before = *line;
        for (item, own) in iter::zip(self.items.drain(..), self.item_lines.drain(..)) {
            take(item, before + own as usize).map_err(FileError::at(before + own as usize))?;
        }
        *line += std::mem::take(&mut self.lines) as usize;
        std::mem::replace(&mut self.outcome, Ok(())).map_err(FileError::at(*line))
    }
}

/// Cuts a stream into blocks of whole lines.
struct Blocks {
    bytes: Bytes,
    /// The start of a line that the previous block did not finish.
    carried: Vec<u8>,
    is_cut_short: bool,
}

impl Blocks {
    /// Leaves `block` empty at the end.
    fn next(&mut self, block: &mut Vec<u8>) -> io::Result<()> {
        block.clear();
        block.append(&mut self.carried);
        while block.len() < LONGEST_LINE {
            block.reserve(BLOCK);
            if (&mut self.bytes).take(BLOCK as u64).read_to_end(block)? < BLOCK {
                self.is_cut_short |= ends_inside_a_number(block);
                return Ok(());
            }
            // A carriage return at the very end may have its line feed still to come.
            if let Some(end) = memrchr(b'\n', block).or_else(|| memrchr(b'\r', &block[..block.len() - 1])) {
                self.carried.extend(block.drain(end + 1..));
                return Ok(());
            }
        }
        Err(io::Error::other("a line is longer than 256 MB"))
    }
}

/// Whether a file of numbers in a fixed format is cut short before the end of its last exponent, so that `1.50000e+03`
/// would be read as `1.50000`. The numbers before the last one show the format.
fn ends_inside_a_number(block: &[u8]) -> bool {
    const COMPARED: usize = 4;
    #[derive(Clone, Copy, PartialEq)]
    struct NumberFormat {
        decimals: usize,
        exponent_length: usize,
    }
    let format = |word: &[u8]| {
        let tail = &word[memrchr(b'.', word)? + 1..];
        let decimals = tail.iter().take_while(|byte| byte.is_ascii_digit()).count();
        Some(NumberFormat { decimals, exponent_length: tail.len() - decimals })
    };
    let mut words = block.rsplit(|byte| byte.is_ascii_whitespace() || b",;".contains(byte));
    let last_line = block.rsplit(|byte| b"\r\n".contains(byte)).next().unwrap_or_default();
    let Some(last) = words.next().filter(|last| !trim(last).is_empty() && has_data(trim(last_line))) else {
        return false;
    };
    let earlier: Vec<_> = words.take(200).filter_map(format).take(COMPARED).collect();
    let is_fixed = earlier.len() == COMPARED && earlier.iter().all(|&format| format == earlier[0]);
    // In a file that was typed, with few decimals, the last number may well have no exponent.
    let exponent = format(last).map_or(0, |format| format.exponent_length);
    is_fixed && exponent < earlier[0].exponent_length && (earlier[0].decimals >= 5 || exponent > 0)
}

/// The first line, and what follows its end: LF, CRLF or CR.
fn split_line(bytes: &[u8]) -> (&[u8], &[u8]) {
    match memchr2(b'\n', b'\r', bytes) {
        Some(end) => (&bytes[..end], &bytes[end + 1 + usize::from(bytes[end..].starts_with(b"\r\n"))..]),
        None => (bytes, &[]),
    }
}

fn lines(mut bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    iter::from_fn(move || {
        let line;
        (line, bytes) = (!bytes.is_empty()).then(|| split_line(bytes))?;
        Some(line)
    })
}

/// Splits `bytes` into at most `count` runs of whole lines, of about equal length.
fn shares(mut bytes: &[u8], count: usize) -> Vec<&[u8]> {
    let length = bytes.len().div_ceil(count);
    let share = move || {
        let rest = (!bytes.is_empty()).then(|| split_line(&bytes[length.min(bytes.len())..]).1)?;
        let share;
        (share, bytes) = bytes.split_at(bytes.len() - rest.len());
        Some(share)
    };
    iter::from_fn(share).collect()
}

/// Without the blanks around it, and without the mark with which DOS ends a file.
fn trim(line: &[u8]) -> &[u8] {
    line.strip_suffix(b"\x1a").unwrap_or(line).trim_ascii()
}

fn has_data(line: &[u8]) -> bool {
    // A spreadsheet's error values, such as #N/A, start like comments, but must be reported.
    const ERROR_VALUES: [&[u8]; 6] = [b"N/A", b"DIV/0!", b"VALUE!", b"REF!", b"NAME?", b"NUM!"];
    match line {
        [b'#', rest @ ..] => ERROR_VALUES.iter().any(|cell| rest.starts_with(cell)),
        [] | [b'%' | b'!', ..] | [b'*', b'*', b' ', ..] => false,
        _ => true,
    }
}

/// The words of a line.
pub(super) fn words(line: &[u8]) -> impl Iterator<Item = &[u8]> + Clone {
    line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}
