/** The names of the operators, which the specs accept and the command lists in its help. */
export const OPERATOR_NAMES = ['sum', 'product', 'min', 'max', 'and', 'or', 'xor'] as const;
export type OperatorName = (typeof OPERATOR_NAMES)[number];

export const UNARY_NAMES = ['cast', 'negate', 'abs', 'sqrt', 'not'] as const;
export const MAP_NAMES = [
  ...(['add', 'subtract', 'multiply', 'divide', 'mod', 'min', 'max', 'and', 'or', 'xor'] as const),
  ...(['eq', 'ne', 'lt', 'le', 'gt', 'ge'] as const),
  ...UNARY_NAMES,
] as const;
export type MapName = (typeof MAP_NAMES)[number];
