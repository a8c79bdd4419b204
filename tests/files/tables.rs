use crate::{assert_read, assert_refused, assert_warns, read, reader, select};
use redq::Unit;
use redq::files::Decimal;

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let with_unit = [
        "latency_ms\n1.5\n2\n1002.5\n",
        "\u{feff}Reads, March 2024\r\n\r\nID;LATENCY (MS)\r\n1;1,5\r\n;\r\n2;2\r\n3;1.002,5\r\n",
        "sep=;\rid;responseTimeMs\r7;1,5\r8;2,0\r9;1 002,5",
        "host\tlatency [µs]\na\t1500\nb\t2000\nc\t1002500\n",
        "id,note,duration (s)\n1,\"a, \"\"b\"\"\n c\",0.0015\n2,5\" disk,2e-3\n3,,1.0025\n",
        "1.5 ms\n2000us\n1.0025 s\n",
        "1,5 ms\n2 ms\n1002,5 ms\n",
        "id,latency\n,ms\n1,1.5\n2,2\n3,\"1,002.5\"\nTotal,1006\n",
        "time   latency (ms)\n10 1.5\n20   2\n30 1002.5\n",
        "# latency_ms\n1.5\n# a pause\n2\n1002.5\n",
        "timestamp,status,latency_ms\n1700000000,200,1.5\ntimestamp,status,latency_ms\n1700000001,200,2\n1700000002,500,1002.5\n",
    ];
    for text in with_unit {
        println!("{text}");
        assert_read(read(text), 3, 1006.0 / 3.0, true);
    }
    for text in [
        "1.5\n2\n1002.5",
        "1,5\n2\n1002,5\n",
        "Latency\n1,5\n2,0\n1002,5\n",
        "a,1.5\nb,2\nc,1002.5\n",
    ] {
        assert_read(read(text), 3, 1006.0 / 3.0, false);
    }
}

#[test]
fn every_encoding_gives_the_same() {
    let text = "Größe;Latenz (µs)\r\n9;1500\r\n4;2500\r\n";
    let wide = |order: fn(u16) -> [u8; 2], mark: &str| {
        format!("{mark}{text}").encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    let latin: Vec<_> = text.chars().map(|c| c as u8).collect();
    for bytes in [
        latin,
        wide(u16::to_le_bytes, "\u{feff}"),
        wide(u16::to_be_bytes, "\u{feff}"),
        wide(u16::to_le_bytes, ""),
    ] {
        assert_read(read(bytes), 2, 2.0, true);
    }
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let grouped = "latency\n1,234\n2,500\n";
    assert_refused(read(grouped), &["line 2", "1,234", "--decimal"]);
    assert_read(reader().decimal(Decimal::Comma).read("", grouped.as_bytes()), 2, 1.867, false);
    assert_read(reader().decimal(Decimal::Point).read("", grouped.as_bytes()), 2, 1867.0, false);

    assert_warns(
        &assert_read(read("id;latency\n1;1,234\n2;2,500\n"), 2, 1.867, false),
        "--decimal",
    );

    let two = "read_ms,write_ms\n1.5,5\n2.5,7\n";
    assert_refused(read(two), &["--select", "read_ms (1.5 | 2.5), write_ms (5 | 7)"]);
    assert_read(select("WRITE_MS", two), 2, 6.0, true);
    assert_read(select("1", two), 2, 2.0, true);
    assert_refused(select("trim", two), &["trim", "read_ms"]);
    assert_refused(read("latency,count\n1,900\n2,90\n5,9\n"), &["histogram", "--select"]);
    assert_refused(read("1.5ms\n2\n"), &["line 2", "--unit"]);
    assert_refused(
        reader().unit(Unit::Seconds).read("", two.replace("read_ms", "id").as_bytes()),
        &["--unit"],
    );
}

#[test]
fn a_bad_value_gets_its_line_and_is_never_dropped() {
    for bad in ["-3", "−3", "abc", "inf", "1e400", "#DIV/0!", "1.5.2", "3 parsecs"] {
        assert_refused(read(format!("1.5\n\n{bad}\n4\n5\n6\n")), &["line 3"]);
        assert_refused(read(format!("id,latency\n1,{bad}\n2,4\n3,5\n4,6\n")), &["line 2"]);
    }
    assert_refused(read("timeout\n4\n5\n"), &["line 1"]);
    assert_refused(read("id,latency\n1,2\n2,3,5\n3,4\n"), &["line 3"]);
    assert_refused(read("id,latency,note\n1,2,\"open\n2,3,x\n"), &["line 2", "quote"]);
    assert_refused(read(format!("{}x\n", "1\n".repeat(2_000))), &["line 2001"]);
    assert_refused(read("1".repeat(2 << 20)), &["line 1", "1 MiB"]);
    assert_refused(read(""), &["empty"]);
    assert_warns(
        &assert_read(read("id,latency\n1,2\n2,\n3,4\n4,3\n"), 3, 3.0, false),
        "no latency: 1",
    );
}

#[test]
fn averages_are_no_service_law() {
    assert_refused(
        read("minute,avg latency (ms)\n1,2.5\n2,2.4\n").unwrap().service(),
        &["average"],
    );
}

#[test]
fn a_quantile_needs_values_beyond_it() {
    let measured = read("1\n2\n".repeat(500)).unwrap();
    assert_eq!(measured.unsupported(&[0.5, 0.99]), None);
    assert!(measured.unsupported(&[0.5, 0.999]).unwrap().contains("0.999 and above"));
}

#[test]
fn a_long_file_keeps_its_count_and_mean() {
    let text: String = (1..=1_500_000).map(|i| format!("{i}\n")).collect();
    let measured = assert_read(read(text), 1_500_000, 750_000.5, false);
    approx::assert_relative_eq!(
        measured.distribution().quantile(0.99).unwrap(),
        1_485_000.0,
        max_relative = 2.5e-4
    );
    assert_warns(&measured, "pooled");
}

#[test]
fn another_column_is_never_taken_for_the_latency() {
    assert_read(read("status,ms\n200,41\n200,35\n"), 2, 38.0, true);
    assert_read(read("time,latency\ns,ms\n0,30\n1,40\n"), 2, 35.0, true);
    assert_read(read("Time,api\n1710000000000,30 ms\n1710000001000,40 ms\n"), 2, 35.0, true);
    assert_read(read("value,unit\n900,ms\n1.2,s\n"), 2, 1050.0, true);
    let long = "metric,value\nlatency_ms,30\nbytes,5000\nlatency_ms,40\n";
    assert_read(select("latency_ms", long), 2, 35.0, true);
    for unsure in [long, "time_s,ping\n0,30\n1,40\n", "status,spent\n200,30\n200,40\n500,\n500,\n"]
    {
        assert_refused(read(unsure), &["--select"]);
    }
}

#[test]
fn a_unit_is_never_guessed() {
    for above in ["# sampled every 10 s", "Load test 30 s", "Latencies in the US", "latency (?s)"] {
        assert_read(read(format!("{above}\n3\n5\n")), 2, 4.0, false);
    }
    assert_read(read("latency (milli seconds)\n3\n5\n"), 2, 4.0, true);
}

#[test]
fn a_point_is_not_taken_for_thousands_or_decimals_on_thin_evidence() {
    assert_refused(read("id;latency_ms\n1;1.234\n2;987\n3;2.050\n"), &["1.234", "--decimal"]);
    assert_refused(read("latency\n1.234\n2.345\n12,5\n"), &["line 4", "--decimal"]);
}

#[test]
fn a_total_is_not_a_request() {
    assert_read(read(format!("{}Total,60,,,,9\n", crate::formats::JMETER)), 3, 20.0, true);
    assert_refused(read("id,latency_ms\n1,3\n2,4\n,7\n"), &["line 4", "total"]);
    assert_read(read("name,latency_ms\nsum,3\nmax,9\nadd,6\n"), 3, 6.0, true);
}

#[test]
fn a_comma_at_the_end_of_a_line_is_a_separator() {
    for header in ["", "latency_ms,\n"] {
        let measured = read(format!("{header}12.345,\n67.688,\n23.100,\n16.867,\n")).unwrap();
        approx::assert_relative_eq!(measured.mean(), 30.0, max_relative = 1e-12);
    }
}

#[test]
fn a_fault_among_bare_numbers_names_its_line() {
    for end in ["\n", "\r\n", "\r"] {
        let numbers = ["0.25", "1.5", "", "30"].repeat(20_000).join(end);
        assert_eq!(read(&numbers).unwrap().count(), 60_000.0);
        assert_refused(read(format!("{numbers}{end}-2{end}2{end}")), &["line 80001", "negative"]);
    }
}
