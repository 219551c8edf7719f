namespace DcOpt;

/// <summary>
/// The matrix H + G of a <see cref="PrimalStep"/>, where H is the Hessian of f and G that of the rest.
/// </summary>
internal interface IStepMatrix
{
    /// <summary>Whether <see cref="Solve"/> is with H + G itself, and f is quadratic.</summary>
    bool IsExact { get; }

    /// <summary>result = Gv.</summary>
    void MultiplyByRest(ReadOnlySpan<double> v, Span<double> result);

    /// <summary>vᵀGv, which may cost less than the product. The work array may be overwritten.</summary>
    double CurvatureOfRest(ReadOnlySpan<double> v, Span<double> work)
    {
        MultiplyByRest(v, work);
        return Vec.Dot(v, work);
    }

    /// <summary>Solves in place with H + G, or with something like it. False if that has failed.</summary>
    bool Solve(double[] rightSide);
}
