{%- let width = output.port.width() -%}
{{ "  " }}// {{ m }}: the beat that is due, the input frame that it waits for, and what the last clock edge saw.
  reg [8*1024-1:0] {{ e }}_name;
  integer {{ e }}_file = 0, {{ e }}_capture = 0, {{ e }}_frames;
  integer {{ e }}_cause, {{ e }}_given, {{ e }}_beat, {{ e }}_runt;
  reg {{ e }}_tlast, {{ e }}_took, {{ e }}_waiting;
{%- if b.has_tags() %}
  reg [{{ b.tag_bits() - 1 }}:0] {{ e }}_tuser;
{%- endif %}
  wire [{{ width + b.tag_bits() }}:0] {{ e }}_offered = { {{- m }}_tlast, {% if b.has_tags() %}{{ m }}_tuser, {% endif %}{{ m }}_tdata};
  reg  [{{ width + b.tag_bits() }}:0] {{ e }}_seen;

  task {{ e }}_open;
    integer beats;
    begin
      if (!$value$plusargs("{{ e }}=%s", {{ e }}_name)) $sformat({{ e }}_name, "%0s", {{ e|upper }});
      if (checking) begin
        count_beats({{ e }}_name, {{ width }}, {{ 2 * usize::from(b.is_marked()) }}, {{ e }}_file, beats);
{%- if b.is_marked() %}
        {{ e }}_frames = marked_frames;
{%- else %}
        {{ e }}_frames = frames;
        if (beats != frames * {{ output.port.beats }}) begin
          $display("FAIL: %0s has %0d beats, not %0d", {{ e }}_name, beats, frames * {{ output.port.beats }});
          fail;
        end
{%- endif %}
      end else begin
        $sformat({{ e }}_name, "%0s{{ output.suffix }}", capture_name);
        {{ e }}_capture = $fopen({"", {{ e }}_name}, "w");
        if ({{ e }}_capture == 0) begin
          $display("FAIL: cannot write %0s", {{ e }}_name);
          fail;
        end
      end
    end
  endtask

  task {{ e }}_next;
    begin
      if (checking) begin
        read_line({{ e }}_file, {{ 2 * usize::from(b.is_marked()) }});
        if (word_found) {{ e }}_tdata = word[{{ width - 1 }}:0];
      end
{%- if b.is_marked() %}
      {{ e }}_cause = !checking ? 0 : word_found ? line_frame : NO_FRAME;
      {{ e }}_tlast = line_last != 0;
{%- if b.has_tags() %}
      {{ e }}_tuser = line_tag;
{%- endif %}
{%- else %}
      {{ e }}_cause = {{ e }}_given;
      {{ e }}_tlast = {{ e }}_beat == {{ output.port.beats - 1 }};
{%- endif %}
    end
  endtask

  task {{ e }}_rewind;
    if (checking) begin
      rewind({{ e }}_file);
{%- if has_flags %}
      rewind(status_file);
{%- endif %}
    end
  endtask

  // Finds the beats that it gives of the short frame before its next.
  task {{ e }}_find_runt;
{%- if b.passes_runts() %}
    case (runt_before({{ e }}_cause))
    {%- for runt in b.runts %}
      {{ loop.index0 }}: {{ e }}_runt = {{ runt.outputs[*number] }};
    {%- endfor %}
      default: {{ e }}_runt = 0;
    endcase
{%- else %}
    {{ e }}_runt = 0;
{%- endif %}
  endtask

  task {{ e }}_start;
    begin
      { {{- e }}_given, {{ e }}_beat} = 0;
      {{ e }}_rewind;
      {{ e }}_next;
      {{ e }}_find_runt;
    end
  endtask

  task {{ e }}_mismatch(input [8*8-1:0] field, input [31:0] wanted, input [31:0] got);
    begin
      $display("FAIL: run %0d, {{ label }}frame %0d, beat %0d, field %0s: expected %0d, got %0d", run, {{ e }}_given, {{ e }}_beat,
               field, wanted, got);
      fail;
    end
  endtask

  task {{ e }}_compare;
    begin
      if ({{ e }}_cause < compared && {{ m }}_tdata !== {{ e }}_tdata) begin
      {%- for field in output.port.fields %}
        {%- let bits = format!("[{}:{}]", field.low + field.width - 1, field.low) %}
        {%- let cast %}{% if field.signed %}$signed{% else %}$unsigned{% endif %}{% endlet %}
        if ({{ m }}_tdata{{ bits }} !== {{ e }}_tdata{{ bits }})
          $display("FAIL: run %0d, {{ label }}frame %0d, beat %0d, field {{ field.name }}: expected %0d, got %0d", run, {{ e }}_given,
                   {{ e }}_beat, {{ cast }}({{ e }}_tdata{{ bits }}), {{ cast }}({{ m }}_tdata{{ bits }}));
      {%- endfor %}
        fail;
      end
      if ({{ m }}_tlast !== {{ e }}_tlast) {{ e }}_mismatch("tlast", {31'b0, {{ e }}_tlast}, {31'b0, {{ m }}_tlast});
{%- if b.has_tags() %}
      {%- let pad %}{% if b.tag_bits() < 32 %}{{ 32 - b.tag_bits() }}'b0, {% endif %}{% endlet %}
      if ({{ m }}_tuser !== {{ e }}_tuser) {{ e }}_mismatch("tuser", { {{- pad }}{{ e }}_tuser}, { {{- pad }}{{ m }}_tuser});
{%- endif %}
{%- if has_flags %}
      if ({{ m }}_tlast && {{ e }}_cause < compared) check_flags;
{%- endif %}
    end
  endtask

  task {{ e }}_write;
    integer low;
    begin
{%- if b.is_marked() %}
      $fwrite({{ e }}_capture, "%h ", {{ m }}_tlast);
{%- endif %}
{%- if b.has_tags() %}
      $fwrite({{ e }}_capture, "%h ", {{ m }}_tuser);
{%- endif %}
      for (low = {{ width - 8 }}; low >= 0; low = low - 8) $fwrite({{ e }}_capture, "%h", {{ m }}_tdata[low+:8]);
{%- if has_flags %}
      if ({{ m }}_tlast) $fwrite({{ e }}_capture, " %h", flags);
{%- endif %}
      $fwrite({{ e }}_capture, "\n");
    end
  endtask

  task {{ e }}_watch;
    begin
      if ({{ m }}_tvalid === 1'bx || {{ m }}_tvalid === 1'bz || ({{ m }}_tvalid && ^{{ e }}_offered === 1'bx)) fail_now("an output is X or Z");
      if ({{ e }}_waiting && (!{{ m }}_tvalid || {{ e }}_offered !== {{ e }}_seen{% if has_flags %} || ({{ m }}_tlast && flags !== seen_flags){% endif %}))
        fail_now("a beat changed or was withdrawn before it was taken");
      if ({{ m }}_tvalid && {{ e }}_runt > 0 && {{ e }}_cause < opened) begin
        if ({{ m }}_tlast !== ({{ e }}_runt == 1)) fail_now("tlast is misplaced in the frame that was cut short");
      end else if ({{ m }}_tvalid && ({{ e }}_cause >= due || {{ e }}_runt > 0)) begin
        {% if b.starts_early() %}if ({{ m }}_tlast || waits > 0) {% endif %}fail_now("an output beat that no input frame asked for");
      end else if ({{ m }}_tvalid && {{ m }}_tready) begin
        if (checking) {{ e }}_compare;
        else {{ e }}_write;
      end
    end
  endtask

  task {{ e }}_step;
    if ({{ e }}_took && {{ e }}_runt > 0) begin
      {{ e }}_runt = {{ e }}_runt - 1;
    end else if ({{ e }}_took && {{ e }}_cause < due) begin
      if (run == 1) outputs = outputs + 1;
      {{ e }}_beat = {{ e }}_beat + 1;
      if ({{ e }}_seen[{{ width + b.tag_bits() }}]) begin
{%- if output.suffix.is_empty() %}
        if (round < 0) measure({{ e }}_cause, {{ e }}_given == 0);
{%- endif %}
        {{ e }}_given = {{ e }}_given + 1;
        {{ e }}_beat = 0;
{%- if b.repeats_a_frame() %}
        if (is_steady) {{ e }}_rewind;
{%- endif %}
      end
      {{ e }}_next;
      if ({{ e }}_beat == 0) {{ e }}_find_runt;
    end
  endtask
