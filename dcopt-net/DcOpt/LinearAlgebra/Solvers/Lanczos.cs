namespace DcOpt;

/// <summary>The extreme eigenvalues of a symmetric operator, by the three-term recurrence (Lanczos 1950).</summary>
internal static class Lanczos
{
    private const int MaxSteps = 300;

    /// <summary>
    /// Estimates from inside the spectrum. It stops once four more steps move the largest magnitude, and with
    /// <paramref name="bothEnds"/> the other end too, by less than the accuracy relative to that magnitude.
    /// </summary>
    public static (double Smallest, double Largest) Extremes(ISymmetricOperator matrix, int size, double accuracy, bool bothEnds = false)
    {
        double[] previous = new double[size], current = new double[size], next = new double[size];
        double[] diagonal = new double[MaxSteps], beside = new double[MaxSteps + 1];
        new SplitMix(1).Fill(current);
        Vec.Scale(1 / Vec.Norm(current), current);
        double low = 0, high = 0, bound = 0;
        for (int k = 0; k < MaxSteps; k++)
        {
            SolveScope.ThrowIfCancelled();
            matrix.Multiply(current, next);
            diagonal[k] = Vec.Dot(current, next);
            Vec.AddScaled(-diagonal[k], current, next);
            Vec.AddScaled(-beside[k], previous, next);
            beside[k + 1] = Vec.Norm(next);
            bound = Math.Max(bound, Math.Abs(diagonal[k]) + beside[k] + beside[k + 1]);
            if (!double.IsFinite(bound))
                return (double.NaN, double.NaN);
            bool exhausted = beside[k + 1] <= 1e-13 * bound;
            if (exhausted || k % 4 == 3)
            {
                var (lastLow, lastHigh) = (low, high);
                low = Eigenvalue(diagonal.AsSpan(0, k + 1), beside, 0, bound);
                high = Eigenvalue(diagonal.AsSpan(0, k + 1), beside, k, bound);
                double moved = Math.Max(bothEnds || high >= -low ? high - lastHigh : 0, bothEnds || high < -low ? lastLow - low : 0);
                if (exhausted || (k >= Math.Min(size, 11) && moved <= accuracy * Math.Max(high, -low)))
                    break;
            }

            Vec.Scale(1 / beside[k + 1], next);
            (previous, current, next) = (current, next, previous);
        }

        return (low, high);
    }

    /// <summary>‖A‖², the largest eigenvalue of AᵀA.</summary>
    public static double SquaredNorm(LinearOperator matrix, double accuracy) => Extremes(new Normal(matrix), matrix.Columns, accuracy).Largest;

    /// <summary>The eigenvalue of a tridiagonal matrix with so many below it, by bisection on Sturm counts.</summary>
    private static double Eigenvalue(ReadOnlySpan<double> diagonal, ReadOnlySpan<double> beside, int index, double bound)
    {
        double low = -bound, high = bound;
        for (int step = 0; step < 54; step++)
        {
            double middle = (low + high) / 2, pivot = 1;
            int below = 0;
            for (int i = 0; i < diagonal.Length; i++)
            {
                pivot = diagonal[i] - middle - beside[i] * (beside[i] / pivot);
                below += pivot < 0 ? 1 : 0;
            }

            (low, high) = below > index ? (low, middle) : (middle, high);
        }

        return (low + high) / 2;
    }

    private sealed class Normal(LinearOperator matrix) : ISymmetricOperator, IRowFunction
    {
        private readonly double[] z = new double[matrix.Rows], copy = new double[matrix.Rows];

        public void Multiply(ReadOnlySpan<double> v, Span<double> result) => matrix.Gradient(v, this, z, copy, result);

        public double Evaluate(int first, ReadOnlySpan<double> z, Span<double> slopes)
        {
            z.CopyTo(slopes);
            return 0;
        }
    }
}
