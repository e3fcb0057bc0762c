// PDSL. The driver (compiler/syntax/parse.cpp) asks for one item at a time, so that it can carry on after a bad one.
// Operator chains are flat lists: only brackets make the parser recurse, and the driver limits their depth.
grammar Pdsl;

// The driver retags an `if` that begins a statement, which settles "statement or expression?" with no lookahead.
tokens { LEADING_IF }

item: importItem | globalItem | particleItem | meshItem | pairItem | longRangeItem | neighborhoodItem | groupItem
    | functionItem | simulationItem | ';';
loneExpression: expression EOF;

importItem: 'import' (STRING | name ('.' name)*);
globalItem: 'global' declaration ('=' expression)?;
particleItem: 'particle' names '{' declarations '}';
meshItem: 'mesh' names '{' declarations '}';
functionItem: 'fn' name '(' declarations ')' '->' type block;

declarations: (declaration (',' declaration)* ','?)?;
declaration: name ':' MUT? type;
type: name | '[' type ';' expression ']';
names: name (',' name)* ','?;

// Interactions

pairItem: 'pair' 'interaction' name members reach? (stored ('except' names)? | 'except' names stored?)? body;
longRangeItem: 'long' '-'? 'range' 'interaction' name members reach ('except' names)? 'within' expression body;
neighborhoodItem: 'neighborhood' 'interaction' name members reach ('except' names)? body;
groupItem: 'fixed' '-'? 'group' 'interaction' name members stored? body;
stored: 'with' '(' declarations ')';
members: '(' (member (',' member)* ','?)? ')';
member: name ':' alternatives;
alternatives: name ('|' name)*;
reach: 'for' ('|' separation=name '|' '=')? distance=name ('<' expression)?;
body: '{' ('common' block)? (output | groupEvent | ';')* '}';
output: 'quantity' label=name '-' '[' reduction=name ']' '->' targets (',' targets)* ','? block
      | (constraint='constraint' | 'potential') label=name ('->' (role (',' role)* ','?)?)? block;
targets: target ('=' target)*;
target: minus='-'? name '.' name;
role: name name;
groupEvent: 'connect' name ('with' '(' (setting (',' setting)* ','?)? ')')? IF expression | 'disconnect' IF expression;
setting: name '=' expression;

// Schedule

simulationItem: 'simulation' name? '{' (stepBlock | ';')* '}';
stepBlock: (init='init' | 'once' once=expression | 'step' range?) '{' (filter | ';')* '}';
range: first=expression onward? | onward;  // A number alone is the stride.
onward: '..' last=expression? (',' stride=expression?)?;
filter: ('particle' names | mesh='mesh' names | 'global') block;

// Statements. The AST builder demands the `;` between two of them.

block: '{' (statement | SEMICOLON)* '}';
statement
    : 'let' MUT? name (':' type)? '=' expression                        # letStatement
    | 'update' selection (',' selection)* ','?                          # updateStatement
    | 'constrain' name ('(' expression ')')?                            # constrainStatement
    | 'call' name                                                       # callStatement
    | 'insert' name block                                               # insertStatement
    | 'for' name 'in' expression '..' expression block                  # forStatement
    | LEADING_IF branches                                               # ifStatement
    | expression (op=('=' | '+=' | '-=' | '*=' | '/=') expression)?     # plainStatement
    ;
selection: name ('.' name)?;
branches: expression block ('else' IF expression block)* ('else' block)?;

// Expressions. The AST builder applies the operators' precedence.

expression: operand (ops+=('||' | '&&' | '==' | '!=' | '<' | '<=' | '>' | '>=' | '+' | '-' | '*' | '/' | '%') operand)*;
operand: (signs+=('-' | '+' | '!'))* primary subscript*;
subscript: '[' expression ']' ('(' expressions ')')?;
primary
    : (INTEGER | REAL)                              # number
    | name '(' alternatives ':' operands ')'        # aggregate
    | name '(' expressions ')'                      # call
    | name ('.' name)?                              # reference
    | '(' expression ')'                            # parenthesised
    | '[' expressions (';' count=expression)? ']'   # array
    | IF branches                                   # conditional
    ;
expressions: (expression (',' expression)* ','?)?;
operands: expression (',' expression)* ','?;

// Only `if`, `else`, `for`, `let` and `mut` are reserved.
name: NAME | 'import' | 'global' | 'particle' | 'fn' | 'pair' | 'interaction' | 'except' | 'fixed' | 'group' | 'with'
    | 'common' | 'quantity' | 'potential' | 'simulation' | 'init' | 'once' | 'step' | 'update' | 'call' | 'in'
    | 'insert' | 'connect' | 'disconnect' | 'mesh' | 'long' | 'range' | 'within' | 'constraint' | 'constrain'
    | 'neighborhood';

IF: 'if';
MUT: 'mut';
SEMICOLON: ';';
NAME: [A-Za-z_] [A-Za-z0-9_]*;
INTEGER: DIGITS;
REAL: DIGITS '.' {_input->LA(1) != '.'}? DIGITS? EXPONENT? | '.' DIGITS EXPONENT? | DIGITS EXPONENT;
STRING: '"' ~["\r\n]* '"';
fragment DIGITS: [0-9]+;
fragment EXPONENT: [eE] [+\-]? DIGITS;

SPACE: [ \t\r\n\f]+ -> skip;
LINE_COMMENT: '//' ~[\r\n]* -> skip;
COMMENT: '/*' .*? '*/' -> skip;
OPEN_COMMENT: '/*';
STRAY: .;
