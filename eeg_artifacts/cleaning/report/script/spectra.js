// The power before and after.

const MAX_DECIBEL_RANGE = 80;

function drawSpectra() {
  const { frequencies, before, after } = data.spectra;
  const maxFrequency = frequencies.at(-1);
  const max = Math.max(...before, ...after);
  const min = Math.min(...before, ...after);
  const top = Math.ceil(max / 10 + 0.2) * 10;
  const bottom = Math.max(Math.floor(min / 10) * 10, top - MAX_DECIBEL_RANGE);
  const plot = newPlot("spectra", 240, ["-100 dB"]);
  const { pen, left, width, height } = plot;
  const xOf = (frequency) => left + frequency / maxFrequency * width;
  const yOf = (decibels) => Math.min((top - decibels) / (top - bottom), 1) * height;
  for (let decibels = bottom + 10; decibels < top; decibels += 10) {
    drawName(plot, `${decibels} dB`, yOf(decibels));
  }
  pen.lineWidth = 1.5;
  pen.textAlign = "right";
  let legendY = 14;
  for (const [side, colour] of [["before", "#999"], ["after", "#111"]]) {
    pen.strokeStyle = colour;
    pen.fillStyle = colour;
    pen.beginPath();
    data.spectra[side].forEach((decibels, index) => pen.lineTo(xOf(frequencies[index]), yOf(decibels)));
    pen.stroke();
    pen.fillText(`\u2014 ${side}`, left + width - 8, legendY);
    legendY += 14;
  }
  drawAxis(plot, 0, maxFrequency, (frequency) => `${frequency} Hz`);
}
