// Which screen the pages are on.

/** Opened from the kiosk, on the station's own screen, to which the pages must return. */
export const onKiosk = new URLSearchParams(location.search).has("kiosk");
