C     A function that calls BOBYQA, and so prints, from within a PRINT.
      PROGRAM INSIDE
      IMPLICIT NONE
      DOUBLE PRECISION G
      PRINT '(F6.3)', G()
      END

      DOUBLE PRECISION FUNCTION G()
      IMPLICIT NONE
      DOUBLE PRECISION X(2), XL(2), XU(2), W(91)
      DATA X/2*0.0D0/, XL/2*-2.0D0/, XU/2*2.0D0/
      CALL BOBYQA(2, 5, X, XL, XU, 0.5D0, 1.0D-6, 1, 100, W)
      G = X(2)
      END

      SUBROUTINE CALFUN(N, X, F)
      IMPLICIT NONE
      INTEGER, INTENT(IN) :: N
      DOUBLE PRECISION, INTENT(IN) :: X(N)
      DOUBLE PRECISION, INTENT(OUT) :: F
      F = (X(1) - 1)**2 + (X(N) - 1.5D0)**2
      END
