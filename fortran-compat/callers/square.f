C     A Fortran 77 program of the usual kind: the paper's "points in
C     square". It prints before, during and after the call of BOBYQA,
C     and has an UPDATE of its own, as a program with NEWUOA does.
      PROGRAM SQUARE
      IMPLICIT NONE
      INTEGER N, NPT, I, CALLS
      PARAMETER (N = 10, NPT = 21)
      DOUBLE PRECISION X(N), XL(N), XU(N), F
      DOUBLE PRECISION W((NPT+5)*(NPT+N) + 3*N*(N+5)/2)
      COMMON /TALLY/ CALLS
      CALLS = 0
      DO 10 I = 1, N
         XL(I) = 0.0D0
         XU(I) = 1.0D0
         X(I) = DBLE(MOD(7*I*I + 3*I, 17) + 1)/18.0D0
   10 CONTINUE
      PRINT '(A)', 'Before'
      CALL BOBYQA(N, NPT, X, XL, XU, 1.0D-1, 1.0D-6, 2, 5000, W)
      PRINT '(A, I5)', 'After', CALLS
      CALL CALFUN(N, X, F)
      PRINT '(Z16)', F
      END

      SUBROUTINE CALFUN(N, X, F)
      IMPLICIT NONE
      INTEGER N, I, J
      DOUBLE PRECISION X(N), F, D
      F = 0.0D0
      DO 20 I = 4, N, 2
         DO 10 J = 2, I - 2, 2
            D = (X(I-1) - X(J-1))**2 + (X(I) - X(J))**2
            F = F + 1.0D0/SQRT(MAX(D, 1.0D-6))
   10    CONTINUE
   20 CONTINUE
      CALL UPDATE
      END

      SUBROUTINE UPDATE
      IMPLICIT NONE
      INTEGER CALLS
      COMMON /TALLY/ CALLS
      CALLS = CALLS + 1
      IF (MOD(CALLS, 25) .EQ. 0) PRINT '(A, I5)', 'Call', CALLS
      END
