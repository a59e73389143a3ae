-- Feeds {{ b.name }} as a converter does: each sample is offered for one cycle, whether or not it is taken.
-- A line of the capture is an output's number, the samples so far, the cycle within the last, tlast, the flags and tdata.

library ieee;
use ieee.std_logic_1164.all;
use std.textio.all;

entity {{ b.name }}_tb is
  generic (CAPTURE : string := "capture.hex");
end entity;

architecture bench of {{ b.name }}_tb is

  signal aclk, aresetn, s_axis_tvalid : std_logic := '0';
  signal sink_ready   : std_logic := '1';
  signal s_axis_tdata : std_logic_vector({{ b.input_width - 1 }} downto 0) := (others => '0');
  signal flags        : std_logic_vector({{ b.flags.len() }} downto 0) := (others => '0');
{%- for output in b.outputs %}
  signal m_axis{{ output.suffix }}_tdata : std_logic_vector({{ output.port.width() - 1 }} downto 0);
  signal m_axis{{ output.suffix }}_tvalid, m_axis{{ output.suffix }}_tlast : std_logic;
{%- endfor %}

begin

  flags({{ b.flags.len() }}) <= '0';

  dut : entity work.{{ b.name }}
    port map (
      aclk => aclk,
      aresetn => aresetn,
      s_axis_tdata => s_axis_tdata,
      s_axis_tvalid => s_axis_tvalid,
      s_axis_tready => open,
      s_axis_tlast => '0',
{%- for output in b.outputs %}
  {%- for signal in ["tdata", "tvalid", "tlast"] %}
      m_axis{{ output.suffix }}_{{ signal }} => m_axis{{ output.suffix }}_{{ signal }},
  {%- endfor %}
  {%- if b.back_pressure %}
      m_axis{{ output.suffix }}_tready => sink_ready,
  {%- endif %}
{%- endfor %}
{%- for flag in b.flags %}
      {{ flag }} => flags({{ loop.index0 }}),
{%- endfor %}
      tlast_error => open
    );

  process
    file stimulus : text open read_mode is "vectors/stimulus.hex";
    file captured : text open write_mode is CAPTURE;
    variable row : line;
    variable sample : std_logic_vector(s_axis_tdata'range);
    variable slot, phase, quiet : natural := 0;
    variable has_ended, is_ready : boolean := false;

    procedure tick is
    begin
      wait for 5 ns;
      aclk <= '1';
      wait for 5 ns;
      aclk <= '0';
    end procedure;

    procedure note(number : natural; last : std_logic; raised, data : std_logic_vector) is
    begin
      write(row, integer'image(number) & " " & integer'image(slot) & " " & integer'image(phase) & " " &
                 to_string(last) & " " & to_hstring(raised and last) & " " & to_hstring(data));
      writeline(captured, row);
      quiet := 0;
    end procedure;
  begin
    tick;
    aresetn <= '1';
    tick;
    while not has_ended or quiet < {{ b.longest_wait }} loop
      has_ended := has_ended or (phase = 0 and endfile(stimulus));
      s_axis_tvalid <= '0';
      if phase = 0 and not has_ended then
        readline(stimulus, row);
        hread(row, sample);
        deallocate(row);
        s_axis_tdata <= sample;
        s_axis_tvalid <= '1';
      end if;
      is_ready := slot < {{ b.stall.start }} or slot >= {{ b.stall.end }};
      sink_ready <= '1' when is_ready else '0';
      quiet := quiet + 1 when has_ended and is_ready else 0;
{%- for output in b.outputs %}
{%- let m = format!("m_axis{}", output.suffix) %}
      if {{ m }}_tvalid = '1' and is_ready then
        note({{ loop.index0 }}, {{ m }}_tlast, {% if loop.first %}flags{% else %}"0"{% endif %}, {{ m }}_tdata);
      end if;
{%- endfor %}
      tick;
      phase := (phase + 1) mod {{ b.pace }};
      if phase = 0 then
        slot := slot + 1;
      end if;
    end loop;
    file_close(captured);
    write(row, string'("PASS: frames=0"));
    writeline(output, row);
    wait;
  end process;

end architecture;
