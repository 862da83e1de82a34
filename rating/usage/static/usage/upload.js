// Sends the upload form with a progress bar. Without scripts, the form still works.
document.addEventListener("DOMContentLoaded", () => {
  const form = document.querySelector("form.mp-form");
  const button = form.querySelector("[type=submit]");
  const bar = Object.assign(document.createElement("progress"), { hidden: true, ariaLabel: "Upload", style: "width: 100%" });
  const trouble = Object.assign(document.createElement("p"), { className: "mp-error", role: "alert" });
  form.append(bar, trouble);

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const request = new XMLHttpRequest();
    const show = (sending, message = "") => {
      [button.disabled, bar.hidden, trouble.textContent] = [sending, !sending, message];
    };
    request.upload.onprogress = ({ loaded, total }) => Object.assign(bar, { max: total, value: loaded });
    request.onerror = () => show(false, "The upload was cut off. Try again: no call is counted twice.");
    request.onload = () => {
      if (request.status === 200 && request.responseURL !== form.action) return location.assign(request.responseURL);
      const errors = [...(request.response?.querySelectorAll(".mp-form [role=alert]") ?? [])];
      show(false, errors.map((error) => error.textContent).join(" ") || `The server answered ${request.status}.`);
    };
    request.open("POST", form.action);
    request.responseType = "document";
    show(true);
    request.send(new FormData(form));
  });
});
