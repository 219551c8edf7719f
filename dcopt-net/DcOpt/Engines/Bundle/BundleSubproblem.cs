using static DcOpt.BundleSettings;

namespace DcOpt;

/// <summary>
/// The step of the bundle method: minimise over d the largest of the cuts gᵢᵀd − eᵢ, less ξᵀd, plus P(x + d), the
/// penalties of linearised rows and ‖d‖²/2t. It is solved in the dual, by Newton steps that are each a simplex QP.
/// </summary>
internal sealed class BundleSubproblem(ProxPart simple, int size)
{
    private const int None = -1;

    private readonly SimplexQp qp = new();
    private readonly SquareMatrix hessian = new();
    private readonly List<Entry> entries = [];
    private readonly double[] forward = new double[size], probe = new double[size], image = new double[size];

    // One number for each entry. The last two are the linear term of the QP, and the Newton step that it gives.
    private double[] weights = [], previous = [], gradient = [], linear = [], direction = [];

    // The leading entries, whose weights sum to 1.
    private int cuts;

    /// <summary>x + d.</summary>
    public double[] Landing { get; } = new double[size];

    public double[] Step { get; } = new double[size];

    /// <summary>The weight of each cut, then the multiplier of each side of a row.</summary>
    public ReadOnlySpan<double> Weights => weights.AsSpan(0, entries.Count);

    public void Clear()
    {
        entries.Clear();
        cuts = 0;
    }

    /// <summary>Cuts come before rows.</summary>
    public void AddCut(double[] slope, double error, double weight)
    {
        Add(new Entry(slope, Sign: 1, error, Row: None, Mu: 0), weight);
        cuts++;
    }

    /// <summary>One side of a row; the two sides of a row are added one after the other.</summary>
    public void AddSide(double[] slope, double sign, double slack, int row, double mu, double weight) =>
        Add(new Entry(slope, sign, slack, row, mu), weight);

    /// <summary>Finds the weights, and the step that goes with them.</summary>
    public void Solve(ReadOnlySpan<double> x, ReadOnlySpan<double> xi, double t)
    {
        NormaliseCutWeights();
        double value = Evaluate(x, xi, t);
        double lowest = value, leastPromised = double.PositiveInfinity;

        // Without P the dual is a QP: one step solves it, and a second refines the solution.
        int maxSteps = simple.IsEmpty ? 2 : MaxNewtonSteps;
        for (int step = 0, idle = 0; step < maxSteps && idle < MaxIdleNewtonSteps && !SolveScope.ShouldStop(); step++)
        {
            if (step == 0 || !simple.IsEmpty)
                BuildHessian(t);
            double promised = TakeNewtonStep();
            value = SearchLine(x, xi, t, value, promised);
            if (CancelOppositeSides())
                value = Evaluate(x, xi, t);
            if (!(promised > DualAccuracy * Vec.Dot(Step, Step) / t))
                break;

            // At the level of rounding the steps keep promising the same decrease, and never deliver it.
            bool hasProgressed = lowest - value > DeliveredShare * promised || promised < PromiseDecay * leastPromised;
            idle = hasProgressed ? 0 : idle + 1;
            lowest = Math.Min(lowest, value);
            leastPromised = Math.Min(leastPromised, promised);
        }
    }

    /// <summary>How far the tangent of P at the landing lies below P at x.</summary>
    public double ProxError(ReadOnlySpan<double> x, double t)
    {
        Vec.Subtract(forward, Landing, probe);
        return Vec.Dot(probe, Step) / t - simple.Change(x, Landing);
    }

    /// <summary>How far the tangents that the multipliers give lie below the penalties of the rows at x.</summary>
    public double RowError()
    {
        double error = 0;
        for (int i = cuts; i < entries.Count; i++)
        {
            Entry side = entries[i];
            double change = weights[i] - Math.Max(-side.Offset / side.Mu, 0);
            error += side.Mu * change * change / 2 + weights[i] * Math.Max(side.Offset, 0);
        }

        return error;
    }

    private void Add(Entry entry, double weight)
    {
        entries.Add(entry);
        Vec.Grow(ref weights, entries.Count);
        Vec.Grow(ref previous, entries.Count);
        Vec.Grow(ref gradient, entries.Count);
        Vec.Grow(ref linear, entries.Count);
        Vec.Grow(ref direction, entries.Count);
        weights[entries.Count - 1] = weight;
    }

    private void NormaliseCutWeights()
    {
        Span<double> ofCuts = weights.AsSpan(0, cuts);
        double sum = Vec.Sum(ofCuts);
        if (sum > 0)
            Vec.Scale(1 / sum, ofCuts);
        else
            ofCuts[^1] = 1;
    }

    /// <summary>Moves the weights to the minimiser of the QP; returns the decrease promised to first order.</summary>
    private double TakeNewtonStep()
    {
        Span<double> w = weights.AsSpan(0, entries.Count);
        for (int i = 0; i < w.Length; i++)
            linear[i] = gradient[i] - Vec.Dot(hessian.Row(i), w);
        w.CopyTo(previous);
        qp.Solve(hessian, linear, cuts, w);
        CancelOppositeSides();
        Vec.Subtract(w, previous.AsSpan(0, w.Length), direction);
        return -SlopeAlongDirection();
    }

    /// <summary>
    /// Cuts a Newton step that overshot back to where the slope vanishes, and returns the value. The Hessian lacks the
    /// entries that the prox holds at a bound. Any shorter step would leave them there, and so overshoot again.
    /// </summary>
    private double SearchLine(ReadOnlySpan<double> x, ReadOnlySpan<double> xi, double t, double before, double promised)
    {
        double value = Evaluate(x, xi, t);
        double slope = SlopeAlongDirection();
        bool hasOvershot = promised > 0 && value > before && slope > Overshoot * promised;
        if (!hasOvershot)
            return value;
        double low = 0, atLow = -promised;
        double high = 1, atHigh = slope;
        for (int trial = 0; trial < MaxLineTrials && Math.Abs(slope) > FlatSlope * promised; trial++)
        {
            // Secant steps solve a linear piece exactly, and bisection finds the piece.
            double length = low + (high - low) * (trial % 2 == 0 ? atLow / (atLow - atHigh) : 0.5);
            Vec.Step(previous.AsSpan(0, entries.Count), length, direction.AsSpan(0, entries.Count), weights);
            value = Evaluate(x, xi, t);
            slope = SlopeAlongDirection();
            if (slope < 0)
                (low, atLow) = (length, slope);
            else
                (high, atHigh) = (length, slope);
        }

        return value;
    }

    /// <summary>
    /// Takes what the two sides of a row have in common off both; true if there was any. The dual of an equality is
    /// flat that way, so the two could grow until their difference has no digits left.
    /// </summary>
    private bool CancelOppositeSides()
    {
        bool hasChanged = false;
        for (int i = cuts; i + 1 < entries.Count; i++)
        {
            double common = OppositeSide(i) == i + 1 ? Math.Min(weights[i], weights[i + 1]) : 0;
            weights[i] -= common;
            weights[i + 1] -= common;
            hasChanged |= common > 0;
        }

        return hasChanged;
    }

    private double SlopeAlongDirection() => Vec.Dot(gradient.AsSpan(0, entries.Count), direction);

    /// <summary>The negated dual function, its gradient, and the step that goes with the weights.</summary>
    private double Evaluate(ReadOnlySpan<double> x, ReadOnlySpan<double> xi, double t)
    {
        Vec.Scale(-1, xi, image);
        for (int i = 0; i < entries.Count; i++)
        {
            if (weights[i] != 0)
                Vec.AddScaled(weights[i] * entries[i].Sign, entries[i].Slope, image);
        }

        Vec.Step(x, -t, image, forward);
        simple.Prox(forward, t, Landing);
        Vec.Subtract(Landing, x, Step);
        double value = -(simple.Change(x, Landing) + Vec.Dot(image, Step) + Vec.Dot(Step, Step) / (2 * t));
        for (int i = 0; i < entries.Count; i++)
        {
            Entry entry = entries[i];
            int opposite = OppositeSide(i);
            double net = entry.Mu * (weights[i] - (opposite == None ? 0 : weights[opposite]));
            gradient[i] = entry.Offset - entry.Sign * Vec.Dot(entry.Slope, Step) + net;
            value += weights[i] * (entry.Offset + net / 2);
        }

        return value;
    }

    /// <summary>The entry for the other side of the same row, if there is one.</summary>
    private int OppositeSide(int i)
    {
        if (i < cuts)
            return None;
        if (i > cuts && entries[i - 1].Row == entries[i].Row)
            return i - 1;
        return i + 1 < entries.Count && entries[i + 1].Row == entries[i].Row ? i + 1 : None;
    }

    /// <summary>t·G·prox'·Gᵀ, where the slopes are the rows of G, plus the smoothing μ of the rows.</summary>
    private void BuildHessian(double t)
    {
        hessian.Resize(0);
        hessian.Resize(entries.Count);
        for (int i = 0; i < entries.Count; i++)
        {
            Entry entry = entries[i];
            ApplyProxDerivative(entry.Slope, t);
            int opposite = OppositeSide(i);
            for (int k = 0; k <= i; k++)
            {
                double product = t * entry.Sign * entries[k].Sign * Vec.Dot(image, entries[k].Slope);
                hessian[i, k] = product - (k == opposite ? entry.Mu : 0);
            }

            double ridge = simple.IsSeparable ? 0 : DifferenceRidge * t * Vec.Dot(entry.Slope, entry.Slope);
            hessian[i, i] += entry.Mu + ridge;
        }

        hessian.Mirror();
    }

    /// <summary>Writes prox'·slope to the image; by a difference if the prox is not separable.</summary>
    private void ApplyProxDerivative(double[] slope, double t)
    {
        if (simple.IsSeparable)
        {
            for (int j = 0; j < slope.Length; j++)
                image[j] = simple.IsEmpty || simple.IsFree(j, Landing[j]) ? slope[j] : 0;
            return;
        }

        double move = DifferenceStep * Math.Max(Vec.MaxAbs(forward), LeastDifferenceSize);
        double h = move / Math.Max(Vec.MaxAbs(slope), LeastDifferenceSize);
        Vec.Step(forward, h, slope, probe);
        simple.Prox(probe, t, image);
        Vec.Subtract(image, Landing, image);
        Vec.Scale(1 / h, image);
    }

    /// <summary>A cut, whose offset is its error; or a side of a row, whose offset is its slack.</summary>
    private readonly record struct Entry(double[] Slope, double Sign, double Offset, int Row, double Mu);
}
