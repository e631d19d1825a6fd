export const STYLE = `
* { box-sizing: border-box; }
body { max-width: 1240px; margin: 0 auto; padding: 24px; background: #f4f5f7; color: #1d2733;
  font: 14px/1.45 system-ui, sans-serif; }
h1 { margin: 0; font-size: 24px; overflow-wrap: anywhere; }
h2 { margin: 0 0 10px; font-size: 16px; }
p, dt, figcaption, th { color: #566270; }
p { margin: 2px 0 8px; overflow-wrap: anywhere; }
main { display: flex; flex-wrap: wrap; gap: 14px; margin-top: 14px; }
section { flex: 1 1 100%; min-width: 0; padding: 16px 18px; background: #fff;
  border: 1px solid #dde1e6; border-radius: 8px; break-inside: avoid; }
section.narrow { flex-basis: 340px; }
dl { display: flex; flex-wrap: wrap; gap: 10px 40px; margin: 0; }
dd { margin: 0; font-size: 18px; font-weight: 600; overflow-wrap: anywhere; }
.charts { display: flex; flex-wrap: wrap; gap: 16px 24px; }
figure { flex: 1 1 240px; min-width: 0; margin: 0; }
figure.heat { flex: 2 1 480px; }
figure > div { position: relative; height: 230px; margin-top: 6px; }
.table { overflow-x: auto; }
.charts + .table { margin-top: 12px; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 5px 10px; border-bottom: 1px solid #e8ebee; text-align: left; vertical-align: top; }
td { max-width: 420px; overflow-wrap: break-word; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
`;
