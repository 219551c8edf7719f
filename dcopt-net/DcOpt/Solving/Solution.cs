using DcOpt.Modelling;

namespace DcOpt;

/// <summary>The result of a solve: a point, how the solve ended, and the certificate of that point.</summary>
public sealed class Solution
{
    internal Solution()
    {
    }

    /// <summary>
    /// The point, with the last axis varying fastest. Beside <see cref="Factors"/> it is formed when read.
    /// </summary>
    public double[] X
    {
        get => field ??= Factors?.ToArray() ?? [];
        internal init;
    }

    /// <summary>
    /// The point of a solve that never formed it, and otherwise null. That is a solve without a dense start of
    /// <see cref="SquaredDistance.OfEntries"/> plus one term for low rank, where x has over four million entries.
    /// </summary>
    public LowRankMatrix? Factors { get; internal init; }

    /// <summary>The shape of the point.</summary>
    public Shape Shape { get; internal init; } = null!;

    /// <summary>The objective there. Sets count as 0; <see cref="ConstraintViolation"/> speaks for them.</summary>
    public double Objective { get; internal init; }

    /// <summary>
    /// The gradient there of the objective's differentiable terms, laid out as <see cref="X"/>. It is zero if there are
    /// none, and NaN where they are not finite.
    /// </summary>
    public double[] Gradient
    {
        get => field ??= SparseGradient?.Seen.ToDense(SparseGradient.Entries) ?? [];
        internal init;
    }

    /// <summary>How the solve ended.</summary>
    public SolveStatus Status { get; internal init; }

    /// <summary>Whether the certificate meets the tolerance.</summary>
    public bool Success => Status == SolveStatus.Converged;

    /// <summary>What happened and, on failure, what to try.</summary>
    public string Message { get; internal init; } = "";

    /// <summary>The method that was asked for by name, or else the engine that reached the point.</summary>
    public string Method { get; internal init; } = "";

    /// <summary>The methods and engines that ran on the way to the point, in order.</summary>
    public IReadOnlyList<string> Stages { get; internal init; } = [];

    /// <summary>The iterations, over all starts.</summary>
    public long Iterations { get; internal init; }

    /// <summary>The values of the smooth part that were computed.</summary>
    public long Evaluations { get; internal init; }

    /// <summary>The gradients of the smooth part that were computed.</summary>
    public long GradientEvaluations { get; internal init; }

    /// <summary>The largest entry of the least subgradient of the Lagrangian.</summary>
    public double Optimality { get; internal init; }

    /// <summary>The largest violation of a constraint.</summary>
    public double ConstraintViolation { get; internal init; }

    /// <summary>The largest product of a multiplier and its slack.</summary>
    public double Complementarity { get; internal init; }

    /// <summary>What the certificate established.</summary>
    public Stationarity Stationarity { get; internal init; }

    /// <summary>
    /// One array for each constraint, signed so that ∇F + Σ Jᵢᵀvᵢ vanishes up to bounds and sets. It is empty for a
    /// set on x itself.
    /// </summary>
    public IReadOnlyList<double[]> Multipliers { get; internal init; } = [];

    /// <summary>The iterations of the first start, if they were recorded.</summary>
    public IReadOnlyList<Iteration> History { get; internal init; } = [];

    /// <summary>The distinct minima that the starts reached, best first.</summary>
    public IReadOnlyList<Minimum> Minima { get; internal init; } = [];

    /// <summary>
    /// Every multiplier that the method used, those of penalties and sets included, for a warm start.
    /// </summary>
    internal double[] Duals { get; init; } = [];

    /// <summary>The gradient beside <see cref="Factors"/>.</summary>
    internal SeenGradient.Side? SparseGradient { get; init; }

    /// <summary>The variables that make up <see cref="X"/>, if the model was written in expressions.</summary>
    internal IReadOnlyList<Variable>? Variables { get; set; }

    /// <summary>
    /// The value of an expression at this point, with the last axis varying fastest. A complex one comes in pairs,
    /// which <see cref="ComplexForms.AsComplex"/> reads.
    /// </summary>
    /// <exception cref="ArgumentException">The expression has a variable that the model did not use.</exception>
    public double[] Value(Expression expression)
    {
        ArgumentNullException.ThrowIfNull(expression);
        return new Evaluator(expression, Variables ?? []).Value(Variables is null ? [] : X);
    }

    /// <inheritdoc/>
    public override string ToString() =>
        $"{Message} Objective {Require.Text(Objective)} after {Iterations} iterations of {Method}.";
}

/// <summary>A minimum that one or more starts reached.</summary>
/// <param name="X">The point.</param>
/// <param name="Objective">The objective there.</param>
/// <param name="Count">How many starts ended there.</param>
public sealed record Minimum(double[] X, double Objective, int Count);
