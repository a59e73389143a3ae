{%- if b.back_pressure -%}
{{ "  " }}// A stop holds some outputs back until nothing has moved for `stop_for` cycles. Some beats are then released.
  integer stop_for, stopped_outputs, still, held, released;

  task stop_start;
    {stop_for, still, held, released} = 0;
  endtask

  task stop_step(input has_moved);
    integer kind;
    begin
      still = has_moved || !({% for output in b.outputs %}{% if !loop.first %} || {% endif %}expected{{ output.suffix }}_waiting{% endfor %}) ? 0 : still + 1;
      if (stop_for > 0 && still >= stop_for) begin
        kind = draw(2);
        released = 1 + draw(kind == 0 ? 3 : {{ 2 * b.outputs[0].port.beats }});
        held = held + stop_for;
        stop_for = 0;
      end else if (stop_for == 0 && released == 0) begin
        kind = draw(4);
        stop_for = 1 + draw(4);
        if (held == 0 || (kind == 0 && held < STALL_CYCLES)) stop_for = LATENCY + INTERVAL;
        stopped_outputs = 1 + draw({{ b.every_output() }});
        if (held == 0) stopped_outputs = {{ b.every_output() }};
      end else if (stop_for == 0 && ({% for output in b.outputs %}{% if !loop.first %} || {% endif %}expected{{ output.suffix }}_took{% endfor %})) begin
        released = released - 1;
      end
    end
  endtask

{% endif -%}
{{ "  " }}// How eager a port is, in eighths. The first two rounds, which every core gets, take `usual`.
  function integer rate(input integer usual);
    integer kind;
    begin
      kind = draw(8);
      rate = round < 0 ? 8 : round < 2 ? usual : kind < 3 ? 8 : kind < 6 ? 6 : 2;
    end
  endfunction

  integer vain_waits = 0;

  task play(input integer frames_to_send);
    // The cycles to the next reset are counted from the first output frame.
    integer quiet, lingered, until_reset, overtime;
    reg has_moved, is_cut_short, is_ending, finished;
    begin
      // What was offered stays for the cycle of reset, as it would from logic with the same reset.
      aresetn = 1'b0;
      if (run > 0) tested_by_reset = tested_by_reset | awake;
      tick;
      aresetn = 1'b1;
      run = run + 1;
      count = frames_to_send;
      compared = NO_FRAME;
      in_rate = rate(6);
      load_rate = rate(4);
      out_rate = rate(6);
      until_reset = draw(SPAN);
      is_cut_short = round >= 0 && round % 4 != 1;
      waits = is_steady ? {{ b.settling() }} : round % 2 == 1 ? LATENCY + 2 : 0;
      {quiet, lingered, overtime, is_ending, first_in, mark, mark_cause, {% if b.is_marked() %}last_cause{% else %}earlier_mark{% endif %}} = 0;
      input_start;
{%- for load in b.loads %}
      load_{{ load.role }}_start;
{%- endfor %}
{%- for output in b.outputs %}
      expected{{ output.suffix }}_start;
{%- endfor %}
{%- if b.back_pressure %}
      stop_start;
{%- if let Some(beats) = b.beats_before_flags() %}
      // The first stop then holds a last beat and its flags, while the next frame is computed.
      if (round % 4 == 3) released = {{ beats }};
{%- endif %}
{%- endif %}
      first_cause = expected_cause;

      // After the last beat, the bench lingers to see that no more follow.
      while (lingered < {{ 2 * b.settling() }} && until_reset >= 0) begin
        input_offer;
{%- for load in b.loads %}
        load_{{ load.role }}_offer;
{%- endfor %}
{%- for output in b.outputs %}{% if b.back_pressure %}
        m_axis{{ output.suffix }}_tready = draw(8) < out_rate;
        if (stop_for > 0 && stopped_outputs[{{ loop.index0 % 16 }}]) m_axis{{ output.suffix }}_tready = 1'b0;
{%- endif %}{% endfor %}
        due = {% if b.outputs_run_ahead() %}waits > 0 ? 0 : count{% else if b.cuts_through %}started{% else %}ended{% endif %};
        tick;

        input_step;
{%- for output in b.outputs %}
        expected{{ output.suffix }}_step;
{%- endfor %}
{%- for load in b.loads %}
        load_{{ load.role }}_step;
{%- endfor %}
        has_moved = took_input{% for output in b.outputs %} || expected{{ output.suffix }}_took{% endfor %}{% for load in b.loads %} || load_{{ load.role }}_took{% endfor %};
{%- if b.back_pressure %}
        if (round % 2 == 1) stop_step(has_moved);
{%- endif %}
        quiet = has_moved || waits > 0 ? 0 : quiet + 1;
        if (waits > 0 && !(is_steady && has_moved)) waits = waits - 1;
        if (is_cut_short && {% for output in b.outputs %}{% if !loop.first %} + {% endif %}expected{{ output.suffix }}_given{% endfor %} > 0) is_ending = 1'b1;
        if (is_ending) until_reset = until_reset - 1;
        // A reset waits for a register that none has yet had to clear, until that has often been in vain.
        if (until_reset < 0 && round % 4 != 0 && vain_waits < 6 && (awake & ~tested_by_reset) == 0) begin
          overtime = overtime + 1;
          if (overtime < 2 * SPAN) until_reset = 0;
          else vain_waits = vain_waits + 1;
        end
        // One reset in four meets a core that has backed up.
        if (is_ending && round % 4 == 0) out_rate = 0;
        if (quiet > TIMEOUT && !is_ending) begin
          $display("FAIL: run %0d, cycle %0d: time-out after %0d output frames", run, cycle, expected_given);
          fail;
        end
        finished = ended == count{% for output in b.outputs %} && expected{{ output.suffix }}_cause >= count{% endfor %};
{%- if b.is_marked() %}
        // Where nothing says how much output is to come, silence does.
        if (!checking && ended == count && quiet > LATENCY + 3 * INTERVAL) finished = 1'b1;
{%- endif %}
        if (finished) lingered = lingered + 1;
      end
    end
  endtask
