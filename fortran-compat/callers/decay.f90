! Fits a half-life and a background to counts from a detector, by Poisson likelihood, through the modern interface.
module detector
    use, intrinsic :: iso_fortran_env, only: real64
    implicit none
    integer, parameter :: counts(0:9) = [1031, 652, 389, 271, 160, 118, 71, 58, 41, 37]

contains

    ! p is the first count, the half-life and the background.
    function deviance(p) result(f)
        real(real64), intent(in) :: p(:)
        real(real64) :: f, expected
        integer :: minute

        f = 0
        do minute = 0, 9
            expected = p(1)*0.5_real64**(minute/p(2)) + p(3)
            f = f + expected - counts(minute)*log(expected)
        end do
    end function

end module

program decay
    use detector
    use bobyqa_modern
    implicit none
    real(real64) :: x(3)
    type(bobyqa_result) :: result

    x = [500.0_real64, 1.0_real64, 10.0_real64]
    call bobyqa_minimize(deviance, x, result, lower=[0.0_real64, 0.0_real64, 0.0_real64], max_evaluations=500)

    print '(a)', trim(result%message)
    print '(a, f4.2, a, i0)', 'half-life ', x(2), ' minutes, background ', nint(x(3))
    if (result%status < 0) stop 1
end program
