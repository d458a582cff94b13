export const enum Size { Cup = 1 }
