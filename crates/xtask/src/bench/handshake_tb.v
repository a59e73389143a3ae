// Two frames through the core `plus_ten`, with a gap at its input and a stall at its output. It prints each cycle.
module handshake_tb;
  reg aclk = 0, aresetn = 0;
  integer cycle = -2;
  reg [7:0] beat = 1;
  wire s_valid = cycle >= 1 && cycle != 3 && beat <= 6;
  wire s_last = s_valid && beat % 3 == 0;
  wire m_ready = cycle < 5 || cycle > 6;
  wire s_ready, m_valid, m_last;
  wire [7:0] result;

  plus_ten core (
    .aclk(aclk), .aresetn(aresetn),
    .s_axis_tdata(beat), .s_axis_tvalid(s_valid), .s_axis_tready(s_ready), .s_axis_tlast(s_last),
    .m_axis_tdata(result), .m_axis_tvalid(m_valid), .m_axis_tready(m_ready), .m_axis_tlast(m_last),
    .tlast_error()
  );

  always #1 aclk = !aclk;
  always @(posedge aclk) begin
    aresetn <= 1;
    cycle <= cycle + 1;
    if (s_valid && s_ready) beat <= beat + 1;
    if (cycle >= 0)
      $display("%0d %0d %0d %0d %0d %0d %0d %0d",
        s_valid, s_ready, beat, s_last, m_valid, m_ready, m_valid ? result : 0, m_valid && m_last);
    if (cycle == 12) $finish(0);
  end
endmodule
