for (const box of document.querySelectorAll("input[data-switch]")) {
  const apply = () => {
    for (const layer of document.querySelectorAll(`[data-layer="${box.dataset.switch}"]`)) {
      layer.classList.toggle("off", !box.checked);
    }
  };
  box.addEventListener("change", apply);
  apply();
}
const axes = document.getElementById("axes");
if (axes) {
  const apply = () => {
    document.querySelectorAll("figure").forEach((figure, index) => {
      figure.hidden = index !== axes.selectedIndex;
    });
  };
  axes.addEventListener("change", apply);
  apply();
}
