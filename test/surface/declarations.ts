import ts from 'typescript';

const FORMAT =
  ts.TypeFormatFlags.NoTruncation |
  ts.TypeFormatFlags.UseAliasDefinedOutsideCurrentScope |
  ts.TypeFormatFlags.UseSingleQuotesForStringLiteralType;

/**
 * What the entry points declare, a line for each member: their exports, and then every type of the
 * project that those lead to. Members that the published declarations omit are left out.
 */
export function describeSurface(root: string, entryPoints: Record<string, string>) {
  const { config } = ts.readConfigFile(`${root}/tsconfig.json`, ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, root);
  const program = ts.createProgram(Object.values(entryPoints), options);
  const checker = program.getTypeChecker();
  const reached = new Set<ts.Symbol>();
  const followed = new Set<ts.Type>();

  const isOurs = (symbol?: ts.Symbol) =>
    symbol?.declarations?.some((node) => !/node_modules/.test(node.getSourceFile().fileName));
  const isPublic = (node?: ts.Declaration) =>
    !node ||
    (!(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.NonPublicAccessibilityModifier) &&
      !ts.getJSDocTags(node).some((tag) => tag.tagName.text === 'internal'));
  const membersOf = (type: ts.Type) =>
    checker
      .getPropertiesOfType(type)
      .filter(
        ({ name, declarations }) =>
          !/^(#|__#|prototype$)/.test(name) && isPublic(declarations?.[0]),
      )
      .filter((member) => !member.declarations || isOurs(member));

  function follow(type: ts.Type, isDefinition = false) {
    const named =
      type.aliasSymbol ?? (type.symbol?.name.startsWith('__') ? undefined : type.symbol);
    const isNamedType =
      isOurs(named) && named.flags & ts.SymbolFlags.Type & ~ts.SymbolFlags.TypeParameter;
    if (isNamedType) reached.add(named);
    if ((isNamedType && !isDefinition) || followed.has(type)) return;
    followed.add(type);
    const parts = [
      ...(type.aliasTypeArguments ?? []),
      ...(type.isUnionOrIntersection() ? type.types : []),
      ...('target' in type && 'resolvedTypeArguments' in type
        ? checker.getTypeArguments(type)
        : []),
      ...(type.flags & ts.TypeFlags.Object ? membersOf(type).map(checker.getTypeOfSymbol) : []),
      ...(isOurs(type.symbol) ? type.getCallSignatures().flatMap(typesIn) : []),
    ];
    for (const part of parts) follow(part);
  }

  /** A generic alias has no members until it is applied, so its text says where it leads. */
  function followNames(node: ts.Node) {
    if (ts.isTypeReferenceNode(node)) follow(checker.getTypeFromTypeNode(node));
    node.forEachChild(followNames);
  }

  function typesIn(signature: ts.Signature) {
    return [...signature.parameters.map(checker.getTypeOfSymbol), signature.getReturnType()];
  }

  function text(type: ts.Type, flags = 0) {
    follow(type);
    return checker.typeToString(type, undefined, FORMAT | flags);
  }

  function* definition(name: string, type: ts.Type): Generator<string> {
    const isRecord = (part: ts.Type) =>
      part.flags & ts.TypeFlags.Object &&
      !checker.isArrayLikeType(part) &&
      membersOf(part).length > 0;
    if (type.isUnion() && type.types.every(isRecord)) {
      for (const [at, variant] of type.types.entries())
        yield* definition(`${name}[${at}]`, variant);
    } else if (isRecord(type) || (type.isIntersection() && type.types.every(isRecord))) {
      for (const member of membersOf(type)) {
        const mark = member.flags & ts.SymbolFlags.Optional ? '?' : '';
        const found = text(checker.getTypeOfSymbol(member));
        // The compiler names a symbol's member with a number that changes from one program to the next.
        const memberName = member.name.replace(/^__@(\w+)@\d+$/, '[Symbol.$1]');
        yield `${name}.${memberName}${mark}: ${mark ? found.replace(/ \| undefined$/, '') : found}`;
      }
    } else if (!type.isClassOrInterface()) {
      follow(type, true);
      yield `${name} = ${text(type, ts.TypeFormatFlags.InTypeAlias)}`;
    }
  }

  function* describe(symbol: ts.Symbol): Generator<string> {
    const { name, flags } = symbol;
    for (const node of symbol.declarations.filter(ts.isTypeAliasDeclaration))
      followNames(node.type);
    const value = flags & ts.SymbolFlags.Value ? checker.getTypeOfSymbol(symbol) : undefined;
    for (const signature of value?.getConstructSignatures() ?? []) {
      if (!isPublic(signature.declaration)) continue;
      for (const type of typesIn(signature)) follow(type);
      yield `new ${name}${checker.signatureToString(signature, undefined, FORMAT)}`;
    }
    if (value && !(flags & ts.SymbolFlags.Class)) yield `${name}: ${text(value)}`;
    if (flags & ts.SymbolFlags.Type)
      yield* definition(name, checker.getDeclaredTypeOfSymbol(symbol));
  }

  const lines = Object.entries(entryPoints).map(([entry, file]) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file));
    const exported = checker.getExportsOfModule(module);
    for (const symbol of exported) {
      reached.add(symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
    }
    return exported.map(({ name }) => `${entry} exports ${name}`).sort();
  });
  const described: string[] = [];
  // The set grows as it is walked.
  for (const symbol of reached) described.push(...describe(symbol));
  return (
    [...lines.flat(), ...described.sort()].join('\n').replaceAll('<ArrayBufferLike>', '') + '\n'
  );
}
