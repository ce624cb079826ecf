C     A Fortran 77 program that passes its objective as the eleventh
C     argument, and whose objective ends the program with STOP.
      PROGRAM EXTERN
      IMPLICIT NONE
      DOUBLE PRECISION X(2), XL(2), XU(2), W(91)
      EXTERNAL VALLEY
      DATA X /-1.2D0, 1.0D0/, XL /2*-2.0D0/, XU /2*2.0D0/
      CALL BOBYQA(2, 5, X, XL, XU, 0.5D0, 1.0D-8, 0, 1000, W, VALLEY)
      PRINT '(A)', 'Returned'
      END

      SUBROUTINE VALLEY(N, X, F)
      IMPLICIT NONE
      INTEGER N
      DOUBLE PRECISION X(N), F
      F = 100.0D0*(X(2) - X(1)**2)**2 + (1.0D0 - X(1))**2
      IF (F .LT. 1.0D-10) THEN
         PRINT '(A, 2F7.3)', 'Stopped at', X
         STOP
      END IF
      END
