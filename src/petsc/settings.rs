//! A method's table of options as PETSc's options, and as the typed setters see it.

use std::ffi::{c_char, c_int, c_void};

use super::arrays::slice;
use super::boundary::{called, from_c, guard, modalith_status, to_c};
use crate::api::petsc_names::{InPetsc, flag, in_petsc, means_default};
use crate::options::{Item, Row, Settings};
use crate::{Result, api};

/// The options that were given for a method.
pub struct mdl_settings(pub(super) Settings);

/// An option, as `-help` lists it.
#[repr(C)]
pub struct mdl_option {
    flag: *const c_char,
    help: *const c_char,
    setter: *const c_char,
    value: *const c_char,
}

/// Sets `text` to an option's value in PETSc's database, which is empty for a bare flag, and else leaves it NULL.
pub type mdl_look_up =
    unsafe extern "C" fn(context: *mut c_void, option: &mdl_option, text: &mut *const c_char) -> c_int;

/// An item of a value without PETSc's shorthands: its words for `PETSC_DECIDE` and its like, and its ranges of
/// integers, in which 2-5 stands for 2,3,4.
fn spelled_out(row: &Row, item: &str) -> String {
    let word = item.to_ascii_lowercase();
    let range =
        item.split_once('-').and_then(|(first, end)| Some(first.parse::<u16>().ok()?..end.parse().ok()?));
    match (word.trim_start_matches("petsc_"), range) {
        ("decide" | "determine", _) => "-1".into(),
        ("default", _) => "-2".into(),
        (_, Some(range)) if row.is_list() && matches!(row.item, Item::Integer { .. }) => {
            range.map(|integer| integer.to_string()).collect::<Vec<_>>().join(",")
        }
        _ => item.into(),
    }
}

fn take_text(settings: &mut Settings, row: &Row, text: &str) -> Result<()> {
    let text = text.split(',').map(|item| spelled_out(row, item)).collect::<Vec<_>>().join(",");
    let text = match text.as_str() {
        // As with PETSc's own options, a name without a value switches a flag on, and is otherwise ignored.
        "" if matches!(row.item, Item::Flag) => "yes",
        "" => return Ok(()),
        text if row.numbers(text).is_some_and(|numbers| means_default(row, &numbers)) => "auto",
        text => text,
    };
    settings.set_text(row.name, text)
}

/// `method` is the name of the PETSc type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_settings_create(
    method: *const c_char,
    settings: &mut Option<Box<mdl_settings>>,
) -> modalith_status {
    guard(|| {
        *settings =
            Some(Box::new(mdl_settings(api::settings_for(&unsafe { from_c(method) }, &api::TABLES)?)));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn mdl_settings_destroy(settings: Option<Box<mdl_settings>>) {
    drop(settings);
}

/// Looks up every option that PETSc has no way of its own for, and says whether that calls for another set-up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_settings_read(
    settings: &mut mdl_settings,
    look_up: mdl_look_up,
    context: *mut c_void,
    changed: &mut bool,
) -> modalith_status {
    let (table, before) = (settings.0.table, settings.0.clone());
    let status = guard(|| {
        for (row, name) in table.rows().filter_map(|row| Some((row, flag(table, row)?))) {
            let setter =
                if let Some(InPetsc::Setter(function)) = in_petsc(table, row) { function } else { "None" };
            let help = format!("{} It takes {}", row.help, row.range());
            let texts = [name.clone(), help, setter.into(), settings.0.text(row)].map(to_c);
            let [flag, help, setter, value] = texts.each_ref().map(|text| text.as_ptr());
            let mut text = std::ptr::null();
            called(unsafe { look_up(context, &mdl_option { flag, help, setter, value }, &mut text) })?;
            if !text.is_null() {
                let text = &unsafe { from_c(text) };
                take_text(&mut settings.0, row, text).map_err(|_| row.refusal(&name, text))?;
            }
        }
        Ok(())
    });
    *changed = !settings.0.shares_set_up(&before);
    status
}

/// A flag is 0 or 1, and a word is its index, which is also its value in the enums of modalith_petsc.h.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_settings_set(
    settings: &mut mdl_settings,
    name: *const c_char,
    count: usize,
    numbers: *const f64,
) -> modalith_status {
    guard(|| {
        let (name, numbers) = unsafe { (&from_c(name), slice(numbers, count)) };
        if !means_default(settings.0.table.row(name)?, numbers) {
            return settings.0.set(name, numbers);
        }
        settings.0.unset(name);
        Ok(())
    })
}

/// Adds a word to an option that is a list of them, or takes it out.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_settings_set_member(
    settings: &mut mdl_settings,
    name: *const c_char,
    word: c_int,
    is_listed: bool,
) -> modalith_status {
    guard(|| {
        let (name, word) = (&unsafe { from_c(name) }, f64::from(word));
        let mut words: Vec<f64> = settings.0.get(name);
        // It is added first, so that it is checked either way.
        words.push(word);
        settings.0.set(name, &words)?;
        words.retain(|&other| other != word);
        words.extend(is_listed.then_some(word));
        settings.0.set(name, &words)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_settings_unset(
    settings: &mut mdl_settings,
    name: *const c_char,
) -> modalith_status {
    guard(|| settings.0.set_text(&unsafe { from_c(name) }, "auto"))
}

/// Gives the number of items in an option's value or default, which is 0 where the solver decides, and the item at
/// `index` if there is one. Either output may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mdl_settings_get(
    settings: &mdl_settings,
    name: *const c_char,
    index: usize,
    length: Option<&mut usize>,
    item: Option<&mut f64>,
) -> modalith_status {
    guard(|| {
        let numbers = settings.0.value(settings.0.table.row(&unsafe { from_c(name) })?).unwrap_or_default();
        length.into_iter().for_each(|length| *length = numbers.len());
        item.into_iter().zip(numbers.get(index)).for_each(|(item, number)| *item = *number);
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{pfem, symsor};

    #[test]
    fn petscs_shorthands_are_read() {
        for (table, name, text, value) in [
            (&pfem::TABLE, "cells", "2-5", "2,3,4"),
            (&pfem::TABLE, "potential", "PETSC_DECIDE", "-1"),
            (&pfem::TABLE, "x", "1e-3,2", "0.001,2"),
            (&symsor::TABLE, "order", "decide", "auto"),
            (&symsor::TABLE, "its", "PETSC_DEFAULT", "1"),
            (&symsor::TABLE, "mirror", "", "yes"),
        ] {
            let (mut settings, row) = (Settings::new(table), table.row(name).unwrap());
            take_text(&mut settings, row, text).unwrap();
            assert_eq!(settings.text(row), value);
        }
    }
}
