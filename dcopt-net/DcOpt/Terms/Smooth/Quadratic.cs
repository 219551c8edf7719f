namespace DcOpt;

/// <summary>½xᵀQx + qᵀx. Q may be indefinite and need not be symmetric.</summary>
public sealed class Quadratic : Term, ITwiceDifferentiable, IHessianDiagonal, ILipschitzGradient, IWeaklyConvex
{
    // The relative accuracy of the eigenvalues that decide on convexity.
    private const double EigenvalueAccuracy = 1e-8;

    // A negative eigenvalue up to this share of the largest one is taken for rounding.
    private const double EigenvalueNoise = 1e-12;

    private readonly LinearOperator matrix;
    private readonly double[] linear;
    private double[] product = [];

    /// <summary>Creates the term.</summary>
    /// <param name="Q">A square matrix.</param>
    /// <param name="q">The linear coefficients, or empty.</param>
    public Quadratic(LinearOperator Q, ReadOnlySpan<double> q = default)
    {
        matrix = LinearOperator.Checked(Q, nameof(Q));
        Require.That(Q.Rows == Q.Columns, $"Q must be square, got shape ({Q.Rows}, {Q.Columns}).");
        if (!q.IsEmpty)
            Require.Length(q.Length, Q.Rows, nameof(q), "the order of Q is");
        Require.AllFinite(q, nameof(q));
        linear = q.IsEmpty ? new double[Q.Rows] : q.ToArray();
        Domain = new Shape(Q.Rows);
    }

    /// <summary>Creates the term from Math.NET vectors.</summary>
    public Quadratic(LinearOperator Q, MathNetVector q)
        : this(Q, Values.EntriesOf(q))
    {
    }

    /// <inheritdoc/>
    public override Shape Domain { get; }

    internal SymmetricPart Hessian { get; private set; } = null!;

    internal override Traits Traits =>
        Traits.Smooth | Traits.QuadraticForm | (matrix.IsExplicit ? Traits.Hessian : Traits.CallsBack);

    internal override bool IsQuadratic => true;

    internal override long Work => matrix.StoredEntries;

    internal override double Value(ReadOnlySpan<double> x) => Gradient(x, product);

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        Hessian.Multiply(x, gradient);
        double value = Vec.Dot(x, gradient) / 2 + Vec.Dot(x, linear);
        Vec.AddScaled(1, linear, gradient);
        return value;
    }

    void ITwiceDifferentiable.AddHessian(ReadOnlySpan<double> x, double weight, HessianSink hessian) =>
        hessian.Add(Hessian, weight);

    bool IHessianDiagonal.TryAddDiagonal(ReadOnlySpan<double> x, double weight, Span<double> diagonal) =>
        matrix.TryAddDiagonal(weight, diagonal);

    double ILipschitzGradient.Lipschitz(double accuracy)
    {
        var (smallest, largest) = Lanczos.Extremes(Hessian, Size, accuracy);
        return Math.Max(-smallest, largest);
    }

    double IWeaklyConvex.WeakConvexity()
    {
        var (smallest, largest) = Lanczos.Extremes(Hessian, Size, EigenvalueAccuracy, bothEnds: true);
        return smallest >= -EigenvalueNoise * largest ? 0 : -smallest;
    }

    internal override void ListInputs(CallerInputs inputs) => inputs.Matrices.Add((matrix, "Q"));

    private protected override void Prepare(Binding binding) => (Hessian, product) = (new(matrix), new double[Size]);
}
