{{ "  " }}constant DIGITS : string(1 to 16) := "0123456789abcdef";

  function to_std_logic(condition : boolean) return std_logic is
  begin
    if condition then
      return '1';
    end if;
    return '0';
  end function;

  function lesser(a, b : integer) return integer is
  begin
    if a < b then
      return a;
    end if;
    return b;
  end function;

  function image(value : integer) return string is
  begin
    return integer'image(value);
  end function;

  -- A field may be wider than an integer.
  function image(value : unsigned) return string is
  begin
    if value < 10 then
      return image(to_integer(value));
    end if;
    return image(value / 10) & image(to_integer(value mod 10));
  end function;

  function image(value : signed) return string is
  begin
    if value < 0 then
      return "-" & image(unsigned(-value));
    end if;
    return image(unsigned(value));
  end function;

  function hexadecimal(word : std_logic_vector) return string is
    variable result : string(1 to word'length / 4);
  begin
    for i in result'range loop
      result(i) := DIGITS(to_integer(unsigned(word(word'high - 4 * i + 4 downto word'high - 4 * i + 1))) + 1);
    end loop;
    return result;
  end function;

  procedure print(message : string) is
    variable buffered : line;
  begin
    write(buffered, message);
    writeline(output, buffered);
  end procedure;

  -- Reads the next line that is not blank. `status` is 1 for a beat, 0 at the end and -1 for anything else.
  procedure read_beat(file source : text; word : out std_logic_vector; status : out integer) is
    variable row    : line;
    variable value  : std_logic_vector(word'length - 1 downto 0) := (others => '0');
    variable digit  : integer;
    variable low    : natural := 0;
    variable result : integer := 0;
  begin
    while result = 0 and not endfile(source) loop
      readline(source, row);
      for i in row'reverse_range loop
        case row(i) is
          when '0' to '9' => digit := character'pos(row(i)) - character'pos('0');
          when 'a' to 'f' => digit := character'pos(row(i)) - character'pos('a') + 10;
          when 'A' to 'F' => digit := character'pos(row(i)) - character'pos('A') + 10;
          when others     => digit := -1;
        end case;
        if digit >= 0 and low < value'length then
          value(low + 3 downto low) := std_logic_vector(to_unsigned(digit, 4));
          low := low + 4;
          result := 1;
        elsif digit /= 0 and row(i) > ' ' then
          result := -1;
          exit;
        end if;
      end loop;
      deallocate(row);
    end loop;
    word := value;
    status := result;
  end procedure;
