//! Writing, and what it leaves on disk.

use std::path::Path;
use std::{fmt, fs, io};

use ofdmgen_samples::{Value, Writer, Written};

use crate::support::{Scratch, TWO_ANTENNAS, files_in, fixture, read};

fn write<T: Value>(path: &Path, channels: usize, values: &[T]) -> Written {
    let mut writer = Writer::create(path, channels).unwrap();
    values.chunks(2 * channels).for_each(|row| writer.write_row(row).unwrap());
    writer.finish().unwrap()
}

#[test]
fn every_format_reads_back() {
    let scratch = Scratch::new();
    for name in ["x", "x.csv", "x.txt", "x.tsv", "x.cf32", "x.ci16", "x.npy", "x.sigmf-data", "y.1.sigmf-meta"] {
        let written = write(&scratch.path(name), 2, &TWO_ANTENNAS);
        assert_eq!((written.rows, written.clipped, written.rounded), (3, 0, 0));
        assert_eq!(read(&scratch.path(name), 2), Ok(TWO_ANTENNAS.to_vec()), "{name}");
    }
    assert!(fs::read_to_string(scratch.path("x.csv")).unwrap().starts_with("re0,im0,re1,im1\n0.5,-0.25,-1,0\n"));
}

#[test]
fn many_rows_at_once_give_the_same_file_and_counts() {
    let scratch = Scratch::new();
    let lossy = [0.1, -3.0, 1e300, 0.5];
    for (extension, values) in
        ["csv", "cf32", "ci16", "npy"].into_iter().flat_map(|x| [(x, &TWO_ANTENNAS[..]), (x, &lossy)])
    {
        let [one, many] = ["one", "many"].map(|name| scratch.path(&format!("{name}.{extension}")));
        let mut writer = Writer::create(&many, 2).unwrap();
        writer.write_rows(values).unwrap();
        assert!(writer.write_rows(&[0.0; 3]).is_err() && writer.write_rows(&[0.0, 0.0, f64::INFINITY, 0.0]).is_err());
        assert_eq!(writer.finish().unwrap(), write(&one, 2, values));
        assert_eq!(fs::read(many).unwrap(), fs::read(one).unwrap(), "{extension}");
    }
}

#[test]
fn npy_is_what_numpy_writes() {
    let (scratch, expected) = (Scratch::new(), fixture("one-antenna/vector.npy"));
    write(&scratch.path("x.npy"), 1, &read(&expected, 1).unwrap());
    assert_eq!(fs::read(scratch.path("x.npy")).unwrap(), fs::read(expected).unwrap());
}

#[test]
fn losses_are_counted() {
    let (scratch, step) = (Scratch::new(), 1.0 / 32768.0);
    let written = write(&scratch.path("x.ci16"), 1, &[1.0, -1.0, 0.5 * step, 1.5 * step, -2.5 * step, -7.0]);
    assert_eq!((written.clipped, written.rounded), (2, 3));
    assert_eq!(read(&scratch.path("x.ci16"), 1), Ok(vec![1.0 - step, -1.0, 0.0, 2.0 * step, -2.0 * step, -1.0]));
    let written = write(&scratch.path("x.cf32"), 1, &[0.1, 1e300]);
    assert_eq!((written.clipped, written.rounded), (1, 1));
}

#[test]
fn wide_values_are_exact_only_in_text() {
    struct Wide(i64);
    impl fmt::Display for Wide {
        fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            self.0.fmt(f)
        }
    }
    impl Value for Wide {
        fn to_f64(&self) -> f64 {
            self.0 as f64
        }
        fn fits_f64(&self) -> bool {
            self.to_f64() as i128 == i128::from(self.0)
        }
    }
    let (scratch, row) = (Scratch::new(), [Wide(i64::MAX), Wide(1)]);
    assert_eq!(write(&scratch.path("x.npy"), 1, &row).rounded, 1);
    assert_eq!(write(&scratch.path("x.csv"), 1, &row).rounded, 0);
    assert_eq!(fs::read_to_string(scratch.path("x.csv")).unwrap(), "re0,im0\n9223372036854775807,1\n");
}

#[test]
fn a_failed_run_leaves_earlier_output_whole() {
    let scratch = Scratch::new();
    let path = scratch.file("x.csv", "earlier");
    let mut writer = Writer::create(&path, 1).unwrap();
    writer.write_row(&[1.0, 2.0]).unwrap();
    assert!(writer.write_row(&[1.0, f64::NAN]).unwrap_err().to_string().contains("row 2: NaN"));
    assert!(writer.write_row(&[1.0]).unwrap_err().to_string().contains("found 1 number"));
    drop(writer);
    assert_eq!(fs::read_to_string(&path).unwrap(), "earlier");
    assert_eq!(files_in(scratch.0.path()), [path]);
}

#[test]
fn unwritable_names_are_refused_at_the_start() {
    let scratch = Scratch::new();
    for (name, cause) in [("x.mat", "end the name in"), ("x.sigmf", "end the name in"), ("absent/x.csv", "os error")] {
        let message = Writer::create(&scratch.path(name), 1).err().unwrap().to_string();
        assert!(message.contains(name) && message.contains(cause), "{message}");
    }
}

#[test]
fn a_closed_pipe_is_recognised() {
    let (reading_end, writing_end) = io::pipe().unwrap();
    drop(reading_end);
    assert!(Writer::csv(Box::new(writing_end), 1).finish().unwrap_err().is_broken_pipe());
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let scratch = Scratch::new();
    let mode = |name| fs::metadata(scratch.path(name)).unwrap().permissions().mode() & 0o777;
    let plain = scratch.file("plain.csv", "");
    write(&scratch.path("new.csv"), 1, &[1.0, 2.0]);
    assert_eq!(mode("new.csv"), mode("plain.csv"));

    fs::set_permissions(&plain, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&plain, scratch.path("link.csv")).unwrap();
    write(&scratch.path("link.csv"), 1, &[1.0, 2.0]);
    assert_eq!((read(&plain, 1), mode("plain.csv")), (Ok(vec![1.0, 2.0]), 0o640));
}

#[cfg(unix)]
#[test]
fn a_pipe_is_written_in_place() {
    use std::os::fd::AsRawFd;
    let (reading_end, writing_end) = io::pipe().unwrap();
    write(Path::new(&format!("/dev/fd/{}", writing_end.as_raw_fd())), 1, &[1.0, 2.0]);
    drop(writing_end);
    assert_eq!(io::read_to_string(reading_end).unwrap(), "re0,im0\n1,2\n");
}
