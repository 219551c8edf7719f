namespace DcOpt;

/// <summary>Ax = b. The rows may be dependent.</summary>
public sealed class Affine : Indicator
{
    private RegularisedNormalEquations? equations;
    private double[] residual = [], correction = [];

    /// <summary>Creates the set.</summary>
    public Affine(LinearOperator A, Values b) => Misfit = new AffineMap(A, b ?? throw new ArgumentNullException(nameof(b)));

    /// <inheritdoc/>
    public override Shape Domain => Misfit.Domain!;

    /// <summary>Ax − b.</summary>
    internal Map Misfit { get; }

    internal override Traits Traits => Traits.ConvexSet | (Misfit.CallsBack ? Traits.CallsBack : Traits.None);

    internal override Term AsConstraint() => new Box(0, 0).Of(Misfit);

    internal override double Value(ReadOnlySpan<double> x)
    {
        // Inconsistent equations have no solution, however near x is to the least-squares ones.
        Misfit.Apply(x, residual);
        double misfit = Vec.MaxAbs(residual);
        Misfit.Jacobian(x).SquaredNorms(false, residual);
        return misfit <= 1e-9 * Math.Sqrt(Vec.MaxAbs(residual)) * Vec.Norm(x) ? 0 : double.PositiveInfinity;
    }

    // Repeating the step removes the error of the small shift.
    internal override void Project(ReadOnlySpan<double> v, Limits? box, Span<double> u)
    {
        LinearOperator matrix = Misfit.Jacobian(v);
        if (equations is null)
            (equations = new(matrix, onRows: true)).SetShift(0, 1e-12);
        v.CopyTo(u);
        for (int pass = 0; pass < 30; pass++)
        {
            Misfit.Apply(u, residual);
            equations.Solve(residual);
            matrix.MultiplyTransposed(residual, correction);
            Vec.Subtract(u, correction, u);

            // Each pass only shrinks a projection that is exactly zero.
            if (Vec.MaxAbs(u) < 1e-60 * Vec.MaxAbs(v))
                u.Clear();
            if (!(Vec.MaxAbs(correction) > 1e-13 * Vec.MaxAbs(u)))
                break;
        }
    }

    internal override void RequireFiniteData() => Misfit.RequireFiniteData();

    private protected override void Prepare(Binding binding) => (residual, correction) = (new double[Misfit.OutputShape.Size], new double[Size]);
}
