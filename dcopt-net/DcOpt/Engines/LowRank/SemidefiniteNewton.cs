namespace DcOpt;

/// <summary>
/// The semidefinite matrix nearest to G with some entries fixed at b, as for a correlation matrix, by the semismooth
/// Newton method of Qi and Sun (2006). With Π the projection on the cone, it minimises the dual ½‖Π(G + w)‖² − ⟨w, b⟩
/// over symmetric w on the fixed entries. Its gradient is Π(G + w) − b there, and x is Π(G + w).
/// </summary>
internal sealed class SemidefiniteNewton(Problem problem, Request request) : Method(problem.Size)
{
    private readonly int n = problem.Binding.Shape.Extents[0];
    private readonly double curvature = problem.Smooth.UniformCurvature;
    private readonly Limits box = problem.Couplings[0].Outer.Box!;
    private readonly SymmetricSpectrum spectrum = ((ISemidefiniteCone)problem.Simple.Core!).Spectrum!;
    private readonly ConjugateGradients conjugateGradients = new();
    private readonly double[] centre = new double[problem.Size], shifted = new double[problem.Size];
    private readonly double[] multipliers = new double[problem.Size];
    private SeenEntries pattern = null!;
    private ProjectionJacobian jacobian = null!;
    private double[] w = [], trial = [], gradient = [], direction = [], ones = [], kept = [];
    private double dual;
    private int steps, version;
    private bool isWarm, hasGivenUp;

    public override ReadOnlySpan<double> Multipliers => hasGivenUp ? [] : multipliers;

    public override bool HasGivenUp => hasGivenUp;

    public static Assessment Assess(Structure structure) => structure switch
    {
        { HasBlackBox: true } or { HasSubtracted: true } or { IsDistance: false } or { IsCurvatureUniform: false } =>
            Assessment.Refused("the objective is no plain squared distance"),
        { IsConeWithFixedEntries: false } => Assessment.Refused("the sets are not the cone and fixed entries"),
        _ => Assessment.Evaluations(Settings.TypicalEvaluations, structure),
    };

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        if (pattern is null)
            Prepare();
        w.AsSpan().Clear();
        steps = 0;
        isWarm = hasGivenUp = false;
    }

    public override void WarmStart(ReadOnlySpan<double> multipliers)
    {
        for (int i = 0; i < n; i++)
        {
            for (int p = pattern.Starts[i]; p < pattern.Starts[i + 1]; p++)
            {
                int j = pattern.Indices[p];
                w[p] = -(multipliers[i * n + j] + multipliers[j * n + i]) / (2 * curvature);
            }
        }

        isWarm = true;
    }

    public override Progress Step()
    {
        if (steps++ == 0)
            Begin();
        else
            hasGivenUp = !TryNewtonStep() || steps > Settings.MaxSteps;
        if (!double.IsFinite(dual))
        {
            hasGivenUp = true;
            problem.Simple.Enter(X = new double[X.Length]);
            return Progress.Moved;
        }

        WriteMultipliers();
        Tolerance tolerance = request.Tolerance!.Value;
        if (double.IsInfinity(Target))
            Target = tolerance.Absolute ?? tolerance.Relative * Settings.FirstTargetShare * Vec.MaxAbs(X) * curvature;
        return Report(curvature * Vec.MaxAbs(gradient));
    }

    private bool IsFixed(int entry) => box.Lower[entry] == box.Upper[entry];

    /// <summary>An entry of a symmetric matrix is fixed also by its mirror image.</summary>
    private void Prepare()
    {
        problem.Smooth.Gradient(shifted, centre);
        Vec.Scale(-1 / curvature, centre);
        for (int i = 0, entry = 0; i < n; i++)
        {
            for (int j = 0; j < n; j++, entry++)
            {
                multipliers[entry] = IsFixed(entry) || IsFixed(j * n + i) ? 1 : 0;
                shifted[entry] = box.Lower[IsFixed(entry) ? entry : j * n + i];
            }
        }

        pattern = SeenEntries.OfDense(n, n, multipliers, shifted);
        multipliers.AsSpan().Clear();
        jacobian = new(spectrum, pattern);
        w = new double[pattern.Count];
        trial = new double[pattern.Count];
        gradient = new double[pattern.Count];
        direction = new double[pattern.Count];
        ones = Vec.Filled(pattern.Count, 1);
        kept = new double[n];
    }

    /// <summary>
    /// If the diagonal is fixed, the multiple of the identity that gives the right trace costs nothing.
    /// </summary>
    private void Begin()
    {
        dual = Evaluate(w);
        double trace = 0;
        for (int i = 0; i < n; i++)
            trace += IsFixed(i * n + i) ? box.Lower[i * n + i] : double.NaN;
        if (isWarm || !(trace > 0))
            return;
        double shift = double.PositiveInfinity, sum = 0;
        for (int count = 1; count <= n; count++)
            shift = Math.Min(shift, (trace - (sum += spectrum.Values[n - count])) / count);
        for (int i = 0; i < n; i++)
            w[pattern.Starts[i] + pattern.IndicesOf(i).IndexOf(i)] = shift;
        dual = Evaluate(w);
    }

    private bool TryNewtonStep()
    {
        // The spectrum is the set's own, and a certificate may have used it since.
        if (spectrum.Version != version)
            Decompose(w);
        jacobian.Update();
        double norm = Vec.Norm(gradient), error = norm / Math.Max(Vec.Norm(pattern.Targets), norm);
        jacobian.Ridge = Settings.RidgeShare * error;
        Vec.Scale(-1, gradient, direction);
        double reduction = Math.Clamp(error, Settings.LeastReduction, Settings.MostReduction);
        conjugateGradients.Solve(jacobian, ones, direction, reduction, Settings.MaxProducts);
        double slope = Vec.Dot(gradient, direction), length = 1;
        for (int halving = 0; halving <= Settings.MaxHalvings && slope < 0; halving++, length /= 2)
        {
            Vec.Step(w, length, direction, trial);
            double value = Evaluate(trial);

            // Near the end the fall of the dual is lost in its rounding.
            bool isLevel = value <= dual + Settings.DualRounding * Math.Abs(dual) && Vec.Norm(gradient) < norm;
            if (!isLevel && !(value < dual + Settings.Armijo * length * slope))
                continue;
            (w, trial) = (trial, w);
            dual = value;
            return true;
        }

        dual = Evaluate(w);
        return false;
    }

    /// <summary>Sets x and the gradient, and returns the dual.</summary>
    private double Evaluate(double[] at)
    {
        Decompose(at);
        for (int k = 0; k < n; k++)
            kept[k] = Math.Max(spectrum.Values[k], 0);
        spectrum.Compose(kept, X);
        for (int i = 0; i < n; i++)
        {
            for (int p = pattern.Starts[i]; p < pattern.Starts[i + 1]; p++)
                gradient[p] = X[i * n + pattern.Indices[p]] - pattern.Targets[p];
        }

        return Vec.Dot(kept, kept) / 2 - Vec.Dot(at, pattern.Targets);
    }

    private void Decompose(double[] at)
    {
        centre.CopyTo(shifted, 0);
        for (int i = 0; i < n; i++)
        {
            for (int p = pattern.Starts[i]; p < pattern.Starts[i + 1]; p++)
                shifted[i * n + pattern.Indices[p]] += at[p];
        }

        spectrum.Decompose(shifted);
        version = spectrum.Version;
    }

    /// <summary>An entry that is fixed without its mirror image bears the multipliers of both.</summary>
    private void WriteMultipliers()
    {
        for (int i = 0; i < n; i++)
        {
            for (int p = pattern.Starts[i]; p < pattern.Starts[i + 1]; p++)
            {
                int entry = i * n + pattern.Indices[p], mirror = pattern.Indices[p] * n + i;
                multipliers[entry] = IsFixed(entry) ? -curvature * w[p] * (IsFixed(mirror) ? 1 : 2) : 0;
            }
        }
    }

    private static class Settings
    {
        /// <summary>The cost of a typical solve, in decompositions.</summary>
        public const double TypicalEvaluations = 15;

        /// <summary>
        /// It gives up after so many steps, as when the fixed entries leave no positive definite matrix.
        /// </summary>
        public const int MaxSteps = 60;

        /// <summary>
        /// The Newton matrix may be singular, so it gains this share of the relative error as a ridge.
        /// </summary>
        public const double RidgeShare = 1e-4;

        /// <summary>Conjugate gradients reduce their residual by the relative error, within these limits.</summary>
        public const double LeastReduction = 1e-4, MostReduction = 0.02;

        /// <summary>The most steps that they take.</summary>
        public const int MaxProducts = 200;

        /// <summary>A step must bring this share of the fall that its slope promises.</summary>
        public const double Armijo = 1e-4;

        /// <summary>It is halved at most so often.</summary>
        public const int MaxHalvings = 20;

        /// <summary>The relative rounding of the dual.</summary>
        public const double DualRounding = 1e-13;

        /// <summary>The first certificate waits until the fixed entries hold to this share of tol·x.</summary>
        public const double FirstTargetShare = 3e-3;
    }
}
