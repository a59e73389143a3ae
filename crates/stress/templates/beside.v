// A core with a fault beside the sound one, on the same random input. It fails at the first port that differs.
// The rates, the kind of data and the odds of a wrong tlast or a reset change from one stretch to the next.

`timescale 1ns / 1ps

module beside;
  reg aclk = 0, aresetn = 0;
{%- for port in ports %}
{%- if !port.is_input %}
  wire [{{ port.width - 1 }}:0] sound_{{ port.name }}, faulty_{{ port.name }};
{%- else if port.name != "aclk" && port.name != "aresetn" %}
  reg [{{ port.width - 1 }}:0] {{ port.name }} = 0;
{%- endif %}
{%- endfor %}
{% for copy in ["sound", "faulty"] %}
  {% if loop.first %}sound{% else %}{{ signature.name }}{% endif %} {{ copy }}_core (
  {%- for port in ports %}
    .{{ port.name }} ({% if !port.is_input %}{{ copy }}_{% endif %}{{ port.name }}){% if !loop.last %},{% endif %}
  {%- endfor %}
  );
{%- endfor %}

  reg [63:0] state = 64'h9e3779b97f4a7c15;
  integer cycle = 0, stretch = 0, kind, slips, resets;

  function [63:0] next(input unused);
    begin
      state = state ^ (state << 13);
      state = state ^ (state >> 7);
      state = state ^ (state << 17);
      next = state;
    end
  endfunction

  function integer draw(input integer limit);
    draw = (next(0) >> 20) % limit;
  endfunction

  // In 64ths.
  function integer rate(input unused);
    case (draw(8))
      0, 1, 2: rate = 64;
      3, 4: rate = 48;
      5: rate = 24;
      6: rate = 8;
      default: rate = 1;
    endcase
  endfunction

  // Any value, an extreme, one that falls on ties, or a small one.
  function [63:0] value(input integer width);
    reg [63:0] bits;
    begin
      bits = next(0);
      case (kind)
        0: value = (64'd1 << (width - 1)) - bits[9];
        1: value = {62'b0 - bits[8], bits[9], 1'b1} << bits[31:16] % width;
        2: value = $signed(bits) >>> (64 - (width + 1) / 2);
        default: value = bits;
      endcase
    end
  endfunction
{% for (prefix, stream) in signature.input_ports() %}
  integer {{ prefix }}_rate, {{ prefix }}_beat = 0, {{ prefix }}_frame = 0, {{ prefix }}_length;

  task {{ prefix }}_drive;
    integer slip;
    reg [63:0] field;
    begin
      case ({{ prefix }}_frame % {{ stream.pattern().len() }})
      {%- for beats in stream.pattern() %}
        {{ loop.index0 }}: {{ prefix }}_length = {{ beats }};
      {%- endfor %}
      endcase
      if (!aresetn) begin
        {{ prefix }}_beat = 0;
        {{ prefix }}_frame = 0;
      end else if ({{ prefix }}_tvalid && sound_{{ prefix }}_tready) begin
        {{ prefix }}_beat = {{ prefix }}_beat + 1;
        if ({{ prefix }}_beat == {{ prefix }}_length) {{ prefix }}_frame = {{ prefix }}_frame + 1;
        if ({{ prefix }}_beat == {{ prefix }}_length || {{ prefix }}_tlast) {{ prefix }}_beat = 0;
      end
      if (!aresetn || !{{ prefix }}_tvalid || sound_{{ prefix }}_tready) begin
        {{ prefix }}_tvalid <= draw(64) < {{ prefix }}_rate;
        slip = draw(4 * {{ prefix }}_length);
        {{ prefix }}_tlast <= ({{ prefix }}_beat == {{ prefix }}_length - 1) ^ ({% if stream.lengths == Lengths::Any %}slip < 8{% else %}slips == 0 && slip == 0{% endif %});
      {%- for (low, width) in self.fields(stream) %}
        field = value({{ width }});
        {{ prefix }}_tdata[{{ low }}+:{{ width }}] <= field;
      {%- endfor %}
      {%- if loop.first && signature.tag_bits > 0 %}
        field = next(0);
        s_axis_tuser <= field[40] ? field[1:0] : field;
      {%- endif %}
      end
    end
  endtask
{% endfor %}
{%- for (prefix, _) in signature.output_ports() %}
  integer {{ prefix }}_rate;
{%- endfor %}

  always #5 aclk = !aclk;

  always @(posedge aclk) begin
{%- for port in ports %}{% if !port.is_input %}
    if (aresetn && {{ self.counts(port) }} && sound_{{ port.name }} != faulty_{{ port.name }}) begin
      $display("FAIL: {{ port.name }} differs in cycle %0d", cycle);
      $finish;
    end
{%- endif %}{% endfor %}
    if (stretch == 0) begin
      stretch = 20 + draw(1500);
      kind = draw(5);
      slips = draw(3);
      resets = draw(4);
{%- for (prefix, _) in packing::ports(signature) %}
      {{ prefix }}_rate = rate(0);
{%- endfor %}
    end
{%- for (prefix, _) in signature.input_ports() %}
    {{ prefix }}_drive;
{%- endfor %}
{%- for (prefix, _) in signature.output_ports() %}{% if signature.hdl.back_pressure %}
    {{ prefix }}_tready <= draw(64) < {{ prefix }}_rate;
{%- endif %}{% endfor %}
    aresetn <= draw(200) != 0 || resets != 0;
    stretch = stretch - 1;
    cycle = cycle + 1;
    if (cycle == {{ crate::mutants::CYCLES_BESIDE }}) begin
      $display("PASS");
      $finish;
    end
  end
endmodule
