{{ "  " }}// The number read last. It is wider than any port, so that a line with too many digits is seen.
  reg [WORD_WIDTH-1:0] word;
  reg                  word_found;
{%- if b.has_wide_words() %}

  // A digit at a time, since a simulator may limit the bits that one call of $fscanf or $fwrite takes.
  task read_word(input integer file);
    integer character, digit;
    reg more;
    begin
      word = 0;
      word_found = 1'b0;
      more = 1'b1;
      while (more) begin
        character = $fgetc(file);
        digit = character >= "0" && character <= "9" ? character - "0" :
                character >= "a" && character <= "f" ? character - "a" + 10 :
                character >= "A" && character <= "F" ? character - "A" + 10 : -1;
        if (digit >= 0) begin
          // Digits beyond the word stay in its top bit.
          word = {|word[WORD_WIDTH-1-:5], word[WORD_WIDTH-6:0], digit[3:0]};
          word_found = 1'b1;
        end else if (character > " ") begin
          word_found = 1'b0;
          more = 1'b0;
        end else begin
          more = character >= 0 && !word_found;
        end
      end
    end
  endtask
{%- else %}

  task read_word(input integer file);
    integer found;
    begin
      found = $fscanf(file, " %h ", word);
      word_found = found == 1;
    end
  endtask
{%- endif %}

  // A line with so many columns before tdata: tlast{% if b.has_tags() %} and tuser{% endif %} if `marks` is 1 or more, and before them a frame if it is 2.
  integer line_frame, line_last;
{%- if b.has_tags() %}
  reg [{{ b.tag_bits() - 1 }}:0] line_tag;
{%- endif %}

  task read_line(input integer file, input integer marks);
    integer missing;
    begin
      {missing, line_frame, line_last} = 0;
      if (marks > 1) missing = missing + 1 - $fscanf(file, " %h ", line_frame);
      if (marks > 0) missing = missing + 1 - $fscanf(file, " %h ", line_last);
{%- if b.has_tags() %}
      if (marks > 0) missing = missing + 1 - $fscanf(file, " %h ", line_tag);
{%- endif %}
      read_word(file);
      if (missing != 0) word_found = 1'b0;
    end
  endtask
