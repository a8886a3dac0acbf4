//! XML as a stream of elements, so that memory follows the data and not the markup.

use crate::io::common::limits::MAX_LINE;
use crate::io::common::text;
use crate::{Error, Result};
use quick_xml::events::{BytesStart, Event};
use std::io::{BufRead, BufReader, Read};

/// The most elements within one another, and the most bytes of the tags and texts of those that are open.
const MAX_DEPTH: usize = 64;
const MAX_OPEN: usize = 4 * MAX_LINE;

/// An element, without its namespace and its children.
pub(super) struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    pub text: String,
    /// The bytes of its tag and its text.
    bytes: usize,
}

impl Element {
    fn new(start: &BytesStart) -> Self {
        let local = |name: &str| name.rsplit(':').next().unwrap_or_default().to_owned();
        let mut attributes = start.attributes();
        let attributes = attributes.with_checks(false).map_while(Result::ok).take(256).map(|own| {
            (
                local(own.key.as_ref()),
                own.normalized_value(quick_xml::XmlVersion::Implicit1_0)
                    .unwrap_or(own.value.clone())
                    .into_owned(),
            )
        });
        Self {
            name: local(start.name().as_ref()),
            attributes: attributes.collect(),
            text: String::new(),
            bytes: start.len(),
        }
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(own, _)| own == name).map(|(_, value)| value.trim())
    }

    /// The numbers in its text, between blanks.
    pub fn numbers(&self) -> Result<Vec<f64>> {
        self.text.split_whitespace().map(number).collect()
    }
}

pub(super) fn number(word: &str) -> Result<f64> {
    let refuse = |_| {
        Error::new(format!("{} is not a number", text::quote(word.as_bytes())))
            .help("correct it, or export the file again")
    };
    word.trim().parse().map_err(refuse)
}

/// The name of the outermost element of a text that starts with `head`, if that is XML.
pub(crate) fn root(head: &[u8]) -> Option<String> {
    let text = String::from_utf8_lossy(head.trim_ascii_start().strip_prefix(b"<")?);
    let whole = format!(
        "<{}",
        if text.starts_with("?xml") {
            text[text.find("?>")? + 2..].trim_start().strip_prefix('<')?
        } else {
            &*text
        }
    );
    let mut reader = quick_xml::Reader::from_str(&whole);
    loop {
        match reader.read_event().ok()? {
            // A table's header may have names in angle brackets, but not on its own.
            Event::Start(start) | Event::Empty(start) => {
                return (text.starts_with(['?', '!']) || whole.contains("</") || whole.contains("xmlns"))
                    .then(|| Element::new(&start).name);
            }
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// Text in a code page, with a stand-in for each letter that ASCII lacks.
struct Ascii<R>(R);

impl<R: Read> Read for Ascii<R> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        let count = self.0.read(out)?;
        out[..count].iter_mut().filter(|byte| !byte.is_ascii()).for_each(|byte| *byte = b'_');
        Ok(count)
    }
}

/// `source` as UTF-8, without the declaration that may say it is not.
fn plain<'a>(source: Box<dyn Read + 'a>) -> Result<Box<dyn BufRead + 'a>> {
    let mut source = BufReader::with_capacity(1 << 16, source);
    let head = source.fill_buf()?;
    let end = memchr::memmem::find(head, b"?>")
        .filter(|_| head.trim_ascii_start().starts_with(b"<?xml"))
        .map_or(0, |end| end + 2);
    let declaration = String::from_utf8_lossy(&head[..end]).to_lowercase();
    let is_paged = (declaration.contains("encoding") && !declaration.contains("utf"))
        || str::from_utf8(head).is_err_and(|error| error.error_len().is_some());
    source.consume(end);
    Ok(if is_paged { Box::new(BufReader::new(Ascii(source))) } else { Box::new(source) })
}

/// Calls `visit` as each element ends, with it and those round it, the outermost first.
pub(super) fn walk<'a>(
    source: impl Read + 'a,
    visit: &mut dyn FnMut(&Element, &[Element]) -> Result<()>,
) -> Result<()> {
    let mut reader = quick_xml::Reader::from_reader(plain(Box::new(source))?.take(0));
    let (mut open, mut buffer, mut line): (Vec<Element>, _, _) = (Vec::new(), Vec::new(), 1);
    let damaged = |why: &dyn std::fmt::Display| {
        Error::new(format!("the XML is truncated or damaged: {why}")).help("export it again")
    };
    loop {
        buffer.clear();
        reader
            .get_mut()
            .set_limit(MAX_OPEN.saturating_sub(open.iter().map(|element| element.bytes).sum()) as u64);
        let event = reader.read_event_into(&mut buffer);
        let done = match event {
            _ if reader.get_ref().limit() == 0 || open.len() > MAX_DEPTH => Err(Error::limit(format!(
                "an element is past the limit of {} MiB, or of {MAX_DEPTH} levels",
                MAX_OPEN >> 20
            ))
            .help("export the data as a table")),
            Ok(Event::Start(start)) => {
                open.push(Element::new(&start));
                Ok(())
            }
            Ok(Event::Empty(start)) => visit(&Element::new(&start), &open),
            Ok(Event::End(_)) => open.pop().map_or(Ok(()), |element| visit(&element, &open)),
            Ok(Event::Text(own)) => add_text(&mut open, &own),
            Ok(Event::CData(own)) => add_text(&mut open, &own),
            Ok(Event::GeneralRef(_)) => add_text(&mut open, " "),
            Ok(Event::Eof) if open.is_empty() => return Ok(()),
            Ok(Event::Eof) => Err(damaged(&"it ends within an element")),
            Ok(_) => Ok(()),
            Err(error) => Err(damaged(&error)),
        };
        done.map_err(|error| error.at(format!("line {line}")))?;
        line += memchr::memchr_iter(b'\n', &buffer).count();
    }
}

fn add_text(open: &mut [Element], text: &str) -> Result<()> {
    if let Some(element) =
        open.last_mut().filter(|element| !element.text.is_empty() || !text.trim().is_empty())
    {
        element.text.try_reserve(text.len()).map_err(Error::limit)?;
        element.text += text;
        element.bytes += text.len();
    }
    Ok(())
}
