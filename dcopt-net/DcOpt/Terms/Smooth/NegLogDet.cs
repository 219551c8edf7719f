namespace DcOpt;

/// <summary>−log det of the symmetric part of a square matrix; infinite unless that is positive definite.</summary>
public sealed class NegLogDet : Term, ILogDeterminant, ITwiceDifferentiable, IComplexForm
{
    // The Hessian has the fourth power of the order as its size, and a bound term offers it up to this order.
    private const int MaxOrderOfHessian = 30;

    private Cholesky factor = null!;
    private LastValue last = null!;
    private SymmetricSpectrum? spectrum;
    private SquareMatrix? block;
    private double[] inverse = [], inverseOfFactor = [], changed = [];
    private int order;
    private bool isInverseKnown;

    internal override Traits Traits =>
        Traits.Smooth | Traits.Convex | Traits.Prox
        | (order is > 0 and <= MaxOrderOfHessian ? Traits.Hessian : Traits.None);

    internal override long Work => (long)order * order * order / 2;

    Term IComplexForm.OnPairs() => new RealEmbedding(this, 0.5);

    ReadOnlySpan<double> ILogDeterminant.InverseAt(ReadOnlySpan<double> x) => InverseAt(x);

    internal override double Value(ReadOnlySpan<double> x)
    {
        if (last.IsAt(x))
            return last.Value;
        isInverseKnown = false;
        for (int i = 0; i < order; i++)
        {
            Span<double> row = factor.Lower.Row(i);
            for (int j = 0; j <= i; j++)
                row[j] = (x[i * order + j] + x[j * order + i]) / 2;
        }

        if (!factor.Factor())
            return last.Keep(x, Vec.IsFinite(x) ? double.PositiveInfinity : double.NaN);
        double value = 0;
        for (int i = 0; i < order; i++)
            value -= 2 * Math.Log(factor.Lower[i, i]);
        return last.Keep(x, value);
    }

    internal override double Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        Vec.Scale(-1, InverseAt(x), gradient);
        return last.Value;
    }

    // Each eigenvalue λ goes to the positive root of t² − λt − step; the skew part of v is left as it is.
    internal override void Prox(ReadOnlySpan<double> v, double step, Limits? box, Span<double> u)
    {
        spectrum ??= new(order);
        spectrum.Decompose(v);
        for (int i = 0; i < order; i++)
        {
            double half = spectrum.Values[i] / 2;
            double root = double.Hypot(half, Math.Sqrt(step));
            changed[i] = half >= 0 ? half + root : step / (root - half);
        }

        spectrum.Compose(changed, u);
        for (int i = 0; i < order; i++)
        {
            for (int j = 0; j < order; j++)
                u[i * order + j] += (v[i * order + j] - v[j * order + i]) / 2;
        }
    }

    void ITwiceDifferentiable.AddHessian(ReadOnlySpan<double> x, double weight, HessianSink hessian)
    {
        double[] w = InverseAt(x);
        (block ??= new()).Reset(Size);
        for (int row = 0; row < Size; row++)
        {
            var (i, j) = Math.DivRem(row, order);
            for (int column = 0; column <= row; column++)
            {
                var (k, l) = Math.DivRem(column, order);
                block[row, column] = (w[i * order + k] * w[j * order + l] + w[i * order + l] * w[j * order + k]) / 2;
            }
        }

        hessian.AddBlock(block, weight);
    }

    private protected override void Prepare(Binding binding)
    {
        order = MatrixArgument.OrderOf(this);
        (factor, last) = (new(), new(Size));
        factor.Lower.Reset(order);
        (inverse, inverseOfFactor) = (new double[Size], new double[Size]);
        changed = new double[order];
        (spectrum, block) = (null, null);
    }

    /// <summary>L⁻ᵀL⁻¹ for the Cholesky factor L; NaN outside the domain.</summary>
    private double[] InverseAt(ReadOnlySpan<double> x)
    {
        if (!double.IsFinite(Value(x)))
            inverse.AsSpan().Fill(double.NaN);
        if (isInverseKnown || !double.IsFinite(last.Value))
            return inverse;

        // Column j of L⁻¹ starts at its diagonal, and is kept as a row.
        for (int j = 0; j < order; j++)
        {
            SolveScope.ThrowIfCancelled();
            Span<double> column = inverseOfFactor.AsSpan(j * order, order);
            column[j] = 1 / factor.Lower[j, j];
            for (int i = j + 1; i < order; i++)
                column[i] = -Vec.Dot(column[j..i], factor.Lower.Row(i)[j..i]) / factor.Lower[i, i];
            for (int i = 0; i <= j; i++)
            {
                double entry = Vec.Dot(column[j..], inverseOfFactor.AsSpan(i * order + j));
                inverse[i * order + j] = inverse[j * order + i] = entry;
            }
        }

        isInverseKnown = true;
        return inverse;
    }
}
