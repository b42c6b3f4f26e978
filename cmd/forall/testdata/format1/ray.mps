NAME frozen
ROWS
 N cost
 G sum
COLUMNS
 a sum 1 cost -1
RHS
 r sum 1
ENDATA
