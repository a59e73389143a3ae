// The bit-exact model of {{ f.name }}, a beat at a time, through ofdmgen's C library.
//
// {{ f.banner }}

`timescale 1ns / 1ps

package {{ f.name }}_dpi;

  import "DPI-C" function string ofdmgen_error();
  import "DPI-C" function chandle ofdmgen_open(input string source, input string settings);
  import "DPI-C" function void ofdmgen_close(input chandle model);
  import "DPI-C" function longint ofdmgen_reset(input chandle model);
  import "DPI-C" function longint ofdmgen_send_codes(
    input chandle model, input string port, input longint codes[1], input longint count,
    input int unsigned tag, input int last);
  import "DPI-C" function longint ofdmgen_receive_codes(
    input chandle model, input string port, output longint code, input longint capacity,
    output int unsigned tag, output int last, output longint unsigned flags);

  // What travels beside tdata. The flags are those of a frame's last beat, the first flag lowest.
  typedef struct packed {
    logic        tlast;
    logic [31:0] tuser;
    logic [63:0] flags;
  } marks_t;

  function automatic longint require(longint status);
    if (status < 0) $fatal(1, "%s", ofdmgen_error());
    return status;
  endfunction

  // The model of a design file, just after reset.
  function automatic chandle open_model(string path);
    chandle model = ofdmgen_open(path, "");
    if (model == null) $fatal(1, "%s", ofdmgen_error());
    return model;
  endfunction

  function automatic void reset_model(chandle model);
    void'(require(ofdmgen_reset(model)));
  endfunction

  function automatic void send_code(chandle model, string port, longint code, int unsigned tuser, bit tlast);
    longint codes[1];
    codes[0] = code;
    void'(require(ofdmgen_send_codes(model, port, codes, 1, tuser, int'(tlast))));
  endfunction

  // False if the model has nothing to give.
  function automatic bit receive_code(chandle model, string port, output longint code, output marks_t marks);
    int unsigned tag;
    int last;
    longint unsigned flags;
    longint count = ofdmgen_receive_codes(model, port, code, 1, tag, last, flags);
    marks = {last != 0, tag, flags};
    return require(count) == 1;
  endfunction

  function automatic string marks_difference(marks_t expected, marks_t got);
    if (got.tlast !== expected.tlast) return $sformatf("tlast: expected %0d, got %0d", expected.tlast, got.tlast);
    if (got.tuser !== expected.tuser) return $sformatf("tuser: expected %0d, got %0d", expected.tuser, got.tuser);
    if (got.flags !== expected.flags) return $sformatf("flags: expected %0b, got %0b", expected.flags, got.flags);
    return "";
  endfunction
{%- for axis in f.inputs %}

  function automatic void send_{{ axis.name }}(chandle model, logic [{{ axis.width - 1 }}:0] tdata, int unsigned tuser, bit tlast);
{%- for slice in axis.slices %}
{%- let bits %}tdata[{{ slice.low + slice.format.width() - 1 }}:{{ slice.low }}]{% endlet %}
    send_code(model, "{{ axis.name }}", 64'({% if slice.format.is_signed() %}$signed({{ bits }}){% else %}{{ bits }}{% endif %}), tuser, {% if loop.last %}tlast{% else %}1'b0{% endif %});  // {{ slice.name }}
{%- endfor %}
  endfunction
{%- endfor %}
{%- for axis in f.outputs %}

  typedef struct packed {
    logic [{{ axis.width - 1 }}:0] tdata;
    marks_t marks;
  } {{ axis.name }}_beat_t;

  // The model's next beat, if it has one. It computes a frame once that is whole.
  function automatic bit receive_{{ axis.name }}(chandle model, output {{ axis.name }}_beat_t beat);
    longint code;
    marks_t marks;
    beat = '0;
{%- for slice in axis.slices %}
    if (!receive_code(model, "{{ axis.name }}", code, marks)) return 1'b0;
    beat.tdata[{{ slice.low + slice.width - 1 }}:{{ slice.low }}] = code[{{ slice.width - 1 }}:0];  // {{ slice.name }}
{%- endfor %}
    beat.marks = marks;
    return 1'b1;
  endfunction

  // The first thing in which two beats differ, or an empty string.
  function automatic string {{ axis.name }}_difference({{ axis.name }}_beat_t expected, {{ axis.name }}_beat_t got);
{%- for slice in axis.slices %}
{%- let bits %}tdata[{{ slice.low + slice.width - 1 }}:{{ slice.low }}]{% endlet %}
{%- let cast %}{% if slice.format.is_signed() %}$signed{% else %}$unsigned{% endif %}{% endlet %}
    if (got.{{ bits }} !== expected.{{ bits }})
      return $sformatf("field {{ slice.name }}: expected %0d, got %0d", {{ cast }}(expected.{{ bits }}), {{ cast }}(got.{{ bits }}));
{%- endfor %}
    return marks_difference(expected.marks, got.marks);
  endfunction
{%- endfor %}

endpackage
