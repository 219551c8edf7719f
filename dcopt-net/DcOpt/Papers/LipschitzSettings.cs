namespace DcOpt;

/// <summary>How the named methods find the Lipschitz constant L of ∇f, which their papers take as known.</summary>
internal sealed record LipschitzSettings
{
    /// <summary>The exact constant, on which a paper's iteration counts depend.</summary>
    public static LipschitzSettings Paper { get; } = new() { Accuracy = 1e-7, Margin = 1, Relaxation = 1 };

    /// <summary>A rough estimate, which takes far fewer products.</summary>
    public static LipschitzSettings Default { get; } = new() { Accuracy = 3e-3, Margin = 1.02, Relaxation = 0.9 };

    /// <summary>The caller's L.</summary>
    public double? Given { get; init; }

    /// <summary>The relative accuracy of the Lanczos estimate.</summary>
    public required double Accuracy { get; init; }

    /// <summary>The factor on that estimate, which approaches L from below.</summary>
    public required double Margin { get; init; }

    /// <summary>When backtracking, the factor on L after a step that fails the descent lemma.</summary>
    public double Growth { get; init; } = 2;

    /// <summary>When backtracking, the factor on L after a step that half of L would have allowed.</summary>
    public required double Relaxation { get; init; }

    /// <summary>How many times the rounding error such a step must have to spare.</summary>
    public double RelaxationNoise { get; init; } = 1e3;

    public static LipschitzSettings For(MethodSettings options) =>
        (options.FollowsPaper ? Paper : Default) with { Given = options.Positive("lipschitz") };
}
