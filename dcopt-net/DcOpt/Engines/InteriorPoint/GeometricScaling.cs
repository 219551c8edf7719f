using static DcOpt.InteriorPointSettings;

namespace DcOpt;

/// <summary>
/// The scales that bring a set of numbers nearest to 1, by least squares on their logarithms (Curtis and Reid 1972).
/// Unlike an equilibrium of the largest entries the result is unique, and so the same in any units.
/// </summary>
/// <param name="count">The number of scales.</param>
internal sealed class GeometricScaling(int count) : ISymmetricOperator
{
    /// <summary>Stands where a number is multiplied by fewer than three scales.</summary>
    private const int None = -1;

    // Arrays of scales have a first entry for None, which stays zero.
    private readonly List<Number> numbers = [];
    private readonly double[] logarithms = new double[count + 1];

    /// <summary>Asks that a number times these scales be near 1. A zero or an infinity asks nothing.</summary>
    public void Add(double number, int first, int second = None, int third = None)
    {
        if (double.IsNormal(number))
            numbers.Add(new((float)Math.Log2(Math.Abs(number)), first + 1, second + 1, third + 1));
    }

    /// <summary>False if the numbers are about as near to 1 without scales, which then only follow chance.</summary>
    public bool TrySolve(Span<double> scales)
    {
        double before = MeanDeviation();
        if (before < Preparation.LeastGain)
            return false;
        for (int round = 0; round < Preparation.FitRounds; round++)
            Fit(isRobust: round > 0);
        if (!(MeanDeviation() < before - Preparation.LeastGain))
            return false;
        for (int i = 0; i < count; i++)
            scales[i] = Math.Pow(2, logarithms[i + 1]);
        return true;
    }

    /// <summary>The matrix of the normal equations.</summary>
    public void Multiply(ReadOnlySpan<double> v, Span<double> result)
    {
        result.Clear();
        foreach (Number number in numbers)
            number.AddTo(result, number.Weight * number.SumOf(v));
        result[0] = 0;
    }

    private double MeanDeviation() =>
        numbers.Sum(number => Math.Abs(number.Deviation(logarithms))) / Math.Max(numbers.Count, 1);

    /// <summary>A robust fit gives little weight to what is far off, as a bound of 10⁻¹⁶ or 10¹⁵ would be.</summary>
    private void Fit(bool isRobust)
    {
        double[] diagonal = new double[count + 1], change = new double[count + 1];
        for (int k = 0; k < numbers.Count; k++)
        {
            double deviation = numbers[k].Deviation(logarithms);
            double excess = isRobust ? deviation / Preparation.OutlierDeviation : 0;
            Number number = numbers[k] = numbers[k] with { Weight = (float)(1 / (1 + excess * excess)) };
            number.AddTo(diagonal, number.Weight);
            number.AddTo(change, -number.Weight * deviation);
        }

        change[0] = 0;
        for (int i = 0; i <= count; i++)
            diagonal[i] = diagonal[i] > 0 ? diagonal[i] : 1;
        new ConjugateGradients().Solve(this, diagonal, change, Preparation.FitAccuracy, Preparation.MaxFitSteps);
        Vec.AddScaled(1, change, logarithms);
    }

    private readonly record struct Number(float Logarithm, int First, int Second, int Third)
    {
        public float Weight { get; init; }

        public double SumOf(ReadOnlySpan<double> values) => values[First] + values[Second] + values[Third];

        public double Deviation(ReadOnlySpan<double> scales) => Logarithm + SumOf(scales);

        public void AddTo(Span<double> sums, double value)
        {
            sums[First] += value;
            sums[Second] += value;
            sums[Third] += value;
        }
    }
}
