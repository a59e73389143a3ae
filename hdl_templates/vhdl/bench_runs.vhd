{%- if b.back_pressure -%}
{{ "    " }}-- A stop holds some outputs back until nothing has moved for `stop_for` cycles. Some beats are then released.
    variable stop_for, stopped_outputs, still, held, released : natural := 0;

    procedure stop_start is
    begin
      stop_for := 0;
      still := 0;
      held := 0;
      released := 0;
    end procedure;

    procedure stop_step(has_moved : boolean) is
      variable kind : natural;
    begin
      still := still + 1;
      if has_moved or not ({% for output in b.outputs %}{% if !loop.first %} or {% endif %}expected{{ output.suffix }}_waiting{% endfor %}) then
        still := 0;
      end if;
      if stop_for > 0 and still >= stop_for then
        if draw(2) = 0 then
          released := 1 + draw(3);
        else
          released := 1 + draw({{ 2 * b.outputs[0].port.beats }});
        end if;
        held := held + stop_for;
        stop_for := 0;
      elsif stop_for = 0 and released = 0 then
        kind := draw(4);
        stop_for := 1 + draw(4);
        if held = 0 or (kind = 0 and held < STALL_CYCLES) then
          stop_for := LATENCY + INTERVAL;
        end if;
        stopped_outputs := 1 + draw({{ b.every_output() }});
        if held = 0 then
          stopped_outputs := {{ b.every_output() }};
        end if;
      elsif stop_for = 0 and ({% for output in b.outputs %}{% if !loop.first %} or {% endif %}expected{{ output.suffix }}_took{% endfor %}) then
        released := released - 1;
      end if;
    end procedure;

{% endif -%}
{{ "    " }}-- How eager a port is, in eighths. The first two rounds, which every core gets, take `usual`.
    impure function rate(usual : natural) return natural is
      constant KIND : natural := draw(8);
    begin
      if round = 0 or round = 1 then
        return usual;
      elsif round < 0 or KIND < 3 then
        return 8;
      elsif KIND < 6 then
        return 6;
      end if;
      return 2;
    end function;

    variable tested_by_reset : std_logic_vector(awake'range) := (others => '0');
    variable vain_waits : natural := 0;

    procedure play(frames_to_send : natural) is
      constant IS_CUT_SHORT : boolean := round >= 0 and round rem 4 /= 1;
      -- The cycles to the next reset are counted from the first output frame.
      variable quiet, lingered, until_reset, overtime : integer := 0;
      variable has_moved, is_ending, finished : boolean := false;
    begin
      -- What was offered stays for the cycle of reset, as it would from logic with the same reset.
      aresetn <= '0';
      if run > 0 then
        tested_by_reset := tested_by_reset or awake;
      end if;
      s_axis_tvalid <= to_std_logic(offering);
{%- for load in b.loads %}
      s_axis_{{ load.role }}_tvalid <= to_std_logic(load_{{ load.role }}_offering);
{%- endfor %}
      tick;
      aresetn <= '1';
      run := run + 1;
      count := frames_to_send;
      compared := NO_FRAME;
      in_rate := rate(6);
      load_rate := rate(4);
      out_rate := rate(6);
      until_reset := draw(SPAN);
      waits := {{ b.settling() }} * boolean'pos(is_steady) + (LATENCY + 2) * boolean'pos(round rem 2 = 1);
      first_in := 0;
      mark := 0;
      {% if b.is_marked() %}last_cause{% else %}earlier_mark{% endif %} := 0;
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
      -- The first stop then holds a last beat and its flags, while the next frame is computed.
      if round >= 0 and round mod 4 = 3 then
        released := {{ beats }};
      end if;
{%- endif %}
{%- endif %}
      first_cause := expected_cause;

      -- After the last beat, the bench lingers to see that no more follow.
      while lingered < {{ 2 * b.settling() }} and until_reset >= 0 loop
        input_offer;
{%- for load in b.loads %}
        load_{{ load.role }}_offer;
{%- endfor %}
{%- for output in b.outputs %}{% if b.back_pressure %}
        m_axis{{ output.suffix }}_tready <=
          to_std_logic(draw(8) < out_rate and not (stop_for > 0 and stopped_outputs / 2 ** {{ loop.index0 % 16 }} mod 2 = 1));
{%- endif %}{% endfor %}
        due := {% if b.outputs_run_ahead() %}count * boolean'pos(waits = 0){% else if b.cuts_through %}started{% else %}ended{% endif %};
        tick;

        input_step;
{%- for output in b.outputs %}
        expected{{ output.suffix }}_step;
{%- endfor %}
{%- for load in b.loads %}
        load_{{ load.role }}_step;
{%- endfor %}
        has_moved := took_input{% for output in b.outputs %} or expected{{ output.suffix }}_took{% endfor %}{% for load in b.loads %} or load_{{ load.role }}_took{% endfor %};
{%- if b.back_pressure %}
        if round rem 2 = 1 then
          stop_step(has_moved);
        end if;
{%- endif %}
        quiet := quiet + 1;
        if has_moved or waits > 0 then
          quiet := 0;
        end if;
        if waits > 0 and not (is_steady and has_moved) then
          waits := waits - 1;
        end if;
        is_ending := IS_CUT_SHORT and {% for output in b.outputs %}{% if !loop.first %} + {% endif %}expected{{ output.suffix }}_given{% endfor %} > 0;
        until_reset := until_reset - boolean'pos(is_ending);
        -- A reset waits for a register that none has yet had to clear, until that has often been in vain.
        if until_reset < 0 and round rem 4 /= 0 and vain_waits < 6 and (awake or tested_by_reset) = tested_by_reset then
          overtime := overtime + 1;
          if overtime < 2 * SPAN then
            until_reset := 0;
          else
            vain_waits := vain_waits + 1;
          end if;
        end if;
        -- One reset in four meets a core that has backed up.
        if is_ending and round rem 4 = 0 then
          out_rate := 0;
        end if;
        if quiet > TIMEOUT and not is_ending then
          fail_now("time-out after " & image(expected_given) & " output frames");
        end if;
        finished := ended = count{% for output in b.outputs %} and expected{{ output.suffix }}_cause >= count{% endfor %};
{%- if b.is_marked() %}
        -- Where nothing says how much output is to come, silence does.
        finished := finished or (not CHECKING and ended = count and quiet > LATENCY + 3 * INTERVAL);
{%- endif %}
        lingered := lingered + boolean'pos(finished);
      end loop;
    end procedure;
