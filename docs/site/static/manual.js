// The theme keeps the sidebar scrolled as it was, which can hide the current page after a link in the text.
window.addEventListener("load", () => {
  const sidebar = document.querySelector(".bd-sidebar-primary");
  const current = sidebar.querySelector("a.current");
  if (current === null) {
    return;
  }
  const top = current.getBoundingClientRect().top - sidebar.getBoundingClientRect().top;
  if (top < 0 || top + current.offsetHeight > sidebar.clientHeight) {
    sidebar.scrollTop += top - sidebar.clientHeight / 2;
  }
});
